"""Finding ADaM data sets in a folder, and standard variables in them."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path

from reportgen.data._files import SUFFIXES, RawTable, fold, read_table
from reportgen.trial._data_spec import FileSpec

# For each key, the standard variables that can serve, the best first.
Choices = Mapping[str, tuple[str, ...]]


def find_data_set(folder: Path, name: str) -> Path | None:
    files = sorted(folder.iterdir()) if folder.is_dir() else []
    return next((path for suffix in SUFFIXES for path in files if path.name.lower() == name + suffix), None)


def read_data_set(path: Path, choices: Choices, others: Iterable[str]) -> RawTable:
    wanted = ["USUBJID", *others, *(name for names in choices.values() for name in names)]
    return read_table(path, FileSpec(), wanted, "data")


def values_of(table: RawTable, column: str) -> list[str]:
    return sorted(set(table.columns.get(fold(column), ())) - {""})


def first_filled(table: RawTable, names: Iterable[str]) -> str | None:
    return next((name for name in names if values_of(table, name)), None)


def found(table: RawTable, choices: Choices) -> dict[str, str]:
    """An empty column serves only if no other does: it may be filled by the next transfer."""
    present = {key: [name for name in names if fold(name) in table.columns] for key, names in choices.items()}
    return {key: first_filled(table, names) or names[0] for key, names in present.items() if names}


def quoted(value: str | list[str]) -> str:
    return json.dumps(value, ensure_ascii=False)
