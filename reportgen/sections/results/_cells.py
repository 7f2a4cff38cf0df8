"""Cells of the tables that count patients: by arm in a closed report, and together in an open one."""

from collections.abc import Iterable

from reportgen.analysis._groups import Groups
from reportgen.blocks import _format as fmt


def headings(groups: Groups) -> list[str]:
    return [f"{name} (n\u00a0=\u00a0{size:,})" for name, size in zip(groups.names, groups.sizes, strict=True)]


def shares(counts: Iterable[int], groups: Groups) -> list[str]:
    return [fmt.count_share(int(count), size) for count, size in zip(counts, groups.sizes, strict=True)]


def level_label(value: str | float) -> str:
    return value if isinstance(value, str) else fmt.as_given(value)
