"""Doubts about the values by which a trial file chooses rows."""

import copy
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from reportgen._query import Query
from reportgen.data._columns import Columns
from reportgen.data._rows import DEVIATIONS, EVENTS, file_words, withholding
from reportgen.data.formats._table import fold
from reportgen.trial import Condition, Filter, values_named

# Punctuation has a meaning between digits, as a sign, and at the start: 1.1 is not 11, nor day -1 day 1.
_MEANINGFUL = re.compile(r"(?<=\d)[\s.,/:-]+(?=\d)|(?<=\s)-(?=\d)|-$|^[._-]")
_PUNCTUATION = re.compile(r"""[\s._,;:'’"/()\[\]–—-]""")


def _bare(text: str) -> str:
    return _PUNCTUATION.sub("", _MEANINGFUL.sub("~", fold(text)))


def _each_cell_once(columns: Columns, name: str) -> Columns:
    """The distinct cells of the whole column, whatever rows are kept."""
    cells, view = list(dict.fromkeys(columns.table.columns[fold(name)])), copy.copy(columns)
    view.table = replace(columns.table, columns={fold(name): cells}, rows=list(range(len(cells))))
    view.kept, view.problems, view.queries = np.arange(len(cells)), [], []
    return view


def _doubts(columns: Columns, chosen: Filter, key: str, of: str) -> Iterator[tuple[Query, bool]]:
    """Each with whether it could change which rows are kept."""
    for name, asked in chosen.items():
        values, is_negated = values_named(asked), isinstance(asked, Condition)
        if not values:
            continue
        cells, labels = _each_cell_once(columns, name), columns.value_labels(name)
        shown = np.array([labels.get(text, text) for text in cells.texts(name)], object)
        kept, place = cells.matching({name: values}), f"{Path(columns.table.file).name}, column {name}"
        meant = set(map(_bare, (*values, *shown[kept]))) - {""}
        if near := sorted(text for text in shown[~kept] if _bare(text) in meant):
            text = (
                f"Some rows of {file_words(of)} are {'kept' if is_negated else 'left out'} by a value of {name} that "
                "differs from a chosen one only in its spacing or punctuation."
            )
            remedy = f"Correct the cells, or list each spelling in {key}."
            yield Query("near-miss", text, remedy, f"{place}: {', '.join(near)}"), True
        elif absent := [value for value in values if value and not cells.matching({name: (value,)}).any()]:
            text = f"A value of {name} by which {file_words(of)} are chosen is in no row of their file."
            query = Query("unmatched", text, f"Check the values in {key}.", f"{place}: {', '.join(absent)}", 1)
            yield query, not kept.all()


def doubt_file(columns: Columns, file: str) -> None:
    """That it has no rows, or that its `where` may not choose those that were meant."""
    if not len(columns.table.rows):
        text = f"The file of {file_words(file)} has a header and no rows."
        columns.doubt(withholding(Query(f"no-rows:{file}", text, f"Check {columns.key}.file."), file))
    elif file == EVENTS and not len(columns.kept):
        text = "The filter on the adverse events keeps no row of their file, so none is counted."
        columns.doubt(withholding(Query("events-filter", text, "Check the values in data.adverse_events.where."), file))
    elif file == DEVIATIONS and not len(columns.kept):
        text = "The filter on the protocol deviations keeps no row of their file, so none is counted."
        columns.doubt(withholding(Query("deviations-filter", text, "Check the values in data.deviations.where."), file))
    else:
        for query, matters in _doubts(columns, columns.spec.where, f"{columns.key}.where", file):
            named = replace(query, key=f"filter-{query.key}:{file}")
            columns.queries.append(withholding(named, file) if matters else named)


def population_doubts(columns: Columns, endpoint: str, chosen: Filter) -> Iterator[Query]:
    """As if for the primary endpoint."""
    for query, matters in _doubts(columns, chosen, f"endpoints.{endpoint}.population", "subjects"):
        named = replace(query, key=f"population-{query.key}")
        yield withholding(named, "outcome") if matters else named


def doubt_arms(columns: Columns, name: str, by_arm: Sequence[Sequence[str]]) -> None:
    """It withholds nothing, since a row with an arm that is not declared is refused."""
    cells = _each_cell_once(columns, name)
    for values in by_arm:
        found = [cells.codes(name, {1: (value,)}, otherwise=0).any() for value in values]
        # Among several treatments, one may not have opened yet.
        if not all(found) and (any(found) or len(by_arm) <= 2):
            text = "A value that is declared for an arm is in no row."
            columns.doubt(Query("arm-unmatched", text, "Check the values in data.subjects.arms.", gravity=1), name)
