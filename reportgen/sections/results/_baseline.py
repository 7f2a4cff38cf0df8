"""The patients at randomisation."""

from collections.abc import Sequence

import numpy as np

from reportgen.blocks import Block, Table
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import Row, omitted
from reportgen.data._cohort import Variable
from reportgen.sections._groups import levels_of
from reportgen.sections.results._population import AnyView, population
from reportgen.stats._numerics import Array, Mask

# A column with more values than this is nearly an identifier, and listing them would list patients.
_MOST_LEVELS = 25


def _measurement(variable: Variable, numbers: Array, groups: Sequence[Mask]) -> list[Row]:
    samples = [numbers[group & ~variable.missing] for group in groups]
    known = numbers[~variable.missing]
    decimals = min(max(fmt.decimals_for(float(known.std()) if len(known) else 0, 2), 1), 6)

    def spread(values: Array) -> str:
        return (
            f"{fmt.number(values.mean(), decimals)} ({fmt.number(values.std(ddof=1), decimals)})"
            if len(values) > 1
            else fmt.ABSENT
        )

    def quartiles(values: Array) -> str:
        if len(values) < 2:
            return fmt.ABSENT
        low, middle, high = (
            fmt.number(value, decimals)
            for value in np.quantile(values, [0.25, 0.5, 0.75], method="averaged_inverted_cdf")
        )
        return f"{middle} ({low} to {high})"

    return [
        Row(["Mean (SD)", *map(spread, samples)], "indented"),
        Row(["Median (quartiles)", *map(quartiles, samples)], "indented"),
    ]


def _rows(variable: Variable, groups: Sequence[Mask]) -> list[Row]:
    def counts(name: str, rows: Mask) -> Row:
        return Row(
            [name, *(fmt.count_share(int((rows & group).sum()), int(group.sum())) for group in groups)], "indented"
        )

    if variable.numbers is not None and len(np.unique(variable.numbers[~variable.missing])) > 2:
        rows = _measurement(variable, variable.numbers, groups)
    elif len(levels := levels_of(variable)) > _MOST_LEVELS:
        rows = [counts(f"Recorded ({len(levels)} different values)", ~variable.missing)]
    else:
        rows = [counts(name, members) for name, members in levels]
    return [
        Row([variable.label], "heading"),
        *rows,
        *([counts("Missing", variable.missing)] * bool(variable.missing.any())),
    ]


def baseline(view: AnyView) -> Block:
    """Baseline characteristics. There are no tests: any difference between the arms is chance."""
    (cohort, groups), data = population(view), view.study.data
    groups = groups.with_total()
    if cohort is None or data is None or not data.subjects.baseline:
        return omitted("Baseline", "It needs patient data, with columns in data.subjects.baseline.")
    masks = list(groups.masks)
    return Table(
        f"The patients at baseline{', by arm' * (len(masks) > 1)}.",
        ["", *groups.headings],
        [row for name in data.subjects.baseline for row in _rows(cohort.variables[name], masks)],
        ["Categories are given as the number of patients (%)."],
        key="baseline-table",
    )
