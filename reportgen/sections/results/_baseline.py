"""The patients at randomisation."""

import numpy as np

from reportgen._terms import sentence_case
from reportgen.analysis._groups import Groups, levels_of
from reportgen.blocks import Block, Table
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import Row, omitted
from reportgen.data._cohort import Variable
from reportgen.sections._views import AnyView
from reportgen.sections.results._cells import headings, in_parts, level_label, shares
from reportgen.stats._numerics import Array, Mask
from reportgen.stats.estimation._summaries import describe

# A column with more values than this is nearly an identifier, and listing them would list patients.
_MOST_LEVELS = 25


def _measurement(numbers: Array, groups: Groups) -> list[Row]:
    decimals = min(max(fmt.decimals_for(float(np.nanstd(numbers)), 2), 1), 6)
    spreads, quartiles = ["Mean (SD)"], ["Median (quartiles)"]
    for members in groups.masks:
        found = describe(numbers[members])
        mean, sd, low, middle, high = (fmt.number(value, decimals) for value in found or np.full(5, np.nan))
        spreads.append(f"{mean} ({sd})" if found else fmt.ABSENT)
        quartiles.append(f"{middle} ({low} to {high})" if found else fmt.ABSENT)
    return [Row(spreads, "indented"), Row(quartiles, "indented")]


def _rows(variable: Variable, groups: Groups) -> list[Row]:
    def counts(name: str, rows: Mask) -> Row:
        return Row([name, *shares(groups.counts(rows), groups)], "indented")

    if variable.numbers is not None and len(np.unique(variable.numbers[~variable.missing])) > 2:
        rows = _measurement(variable.numbers, groups)
    elif len(levels := levels_of(variable)) > _MOST_LEVELS:
        rows = [counts(f"Recorded ({len(levels)} different values)", ~variable.missing)]
    else:
        rows = [counts(sentence_case(level_label(value)), members) for value, members in levels]
    if variable.missing.any():
        rows.append(counts("Missing", variable.missing))
    return [Row([variable.title], "heading"), *rows]


def baseline(view: AnyView) -> Block:
    """Baseline characteristics. There are no tests: any difference between the arms is chance."""
    cohort, groups, data = view.cohort, view.groups.with_total(), view.study.data
    if cohort is None or data is None or not data.subjects.baseline:
        return omitted("Baseline", "No baseline data were supplied.", "patient data, with data.subjects.baseline")
    table = Table(
        f"The patients at baseline{', by arm' if len(groups.masks) > 1 else ''}.",
        ["", *headings(groups)],
        [row for name in data.subjects.baseline for row in _rows(cohort.variables[name], groups)],
        ["Categories are given as the number of patients (%)."],
        key="baseline-table",
    )
    return in_parts(table, view.groups)
