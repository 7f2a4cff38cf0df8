"""Every adverse event, for the appendix."""

import numpy as np

from reportgen._terms import sentence_case
from reportgen.analysis._groups import Groups
from reportgen.analysis._safety import Tally, tally_events
from reportgen.blocks import Block, Group, Table
from reportgen.blocks._blocks import Row
from reportgen.data._cohort import AdverseEvents
from reportgen.sections._views import AnyView
from reportgen.sections.results._cells import headings
from reportgen.sections.results._safety_cells import (
    COUNTING,
    difference_cell,
    difference_heading,
    direction_note,
    safety_population,
    share_cells,
)
from reportgen.sections.results._safety_treated import left_out_table

_MOST_ABREAST = 4


def _full_row(tally: Tally, row: int, name: str, ungraded: bool) -> list[str]:
    cells = [name]
    for column, share in enumerate(share_cells(tally, row)):
        cells.append(share)
        if tally.worst is not None:
            counts = tally.worst[row, column].tolist()
            cells.append("/".join(map(str, counts[1:] + counts[:1] if ungraded else counts[1:])) if any(counts) else "")
    return cells + difference_cell(tally, row)


def all_adverse_events(view: AnyView) -> Block:
    """For the appendix: every term, by body system and worst severity."""
    cohort, groups = view.cohort, view.safety_groups
    if cohort is None or (events := cohort.adverse_events) is None or not len(events.patient):
        return Group()
    among = f", among {safety_population(view)}"
    pairs = [(groups, "")]
    if len(groups.names) > _MOST_ABREAST or groups.partly_concurrent:
        pairs = [(pair, _about(pair, groups)) for pair in groups.pairs]
    tables = [_events_table(events, pair, among + about, place) for place, (pair, about) in enumerate(pairs)]
    return Group(*(table for table in tables if table.rows), left_out_table(view))


def _about(pair: Groups, groups: Groups) -> str:
    concurrent = ", as randomised while it was open" if pair.sizes[1] < groups.sizes[-1] else ""
    return f": {pair.names[0]} against {pair.names[1]}{concurrent}"


def _events_table(events: AdverseEvents, groups: Groups, about: str, place: int = 0) -> Table:
    events = events.take(np.any(groups.masks, axis=0)[events.patient])
    in_system = [""] * len(events.patient) if events.system is None else events.system.tolist()
    systems = tally_events(events, in_system, groups)
    terms = tally_events(events, list(zip(in_system, events.term.tolist(), strict=True)), groups)
    ungraded = events.severity is not None and bool((events.severity < 0).any())
    members: dict[str, list[int]] = {}
    for row in terms.commonest():
        members.setdefault(terms.names[row][0], []).append(row)
    rows = []
    for system in systems.commonest():
        if name := systems.names[system]:
            rows.append(Row([sentence_case(name)], "heading"))
        rows.append(Row(_full_row(systems, system, "Any event", ungraded), "strong"))
        rows += [Row(_full_row(terms, row, sentence_case(terms.names[row][1]), ungraded)) for row in members[name]]
    per_arm = ["Patients"] if terms.worst is None else ["Patients", "By worst severity"]
    grades = "/".join((*events.severities, "not graded") if ungraded else events.severities).lower()
    return Table(
        f"Every adverse event, by body system, term and severity{about}.",
        ["Term", *per_arm * len(groups.names), *difference_heading(terms)],
        rows,
        [COUNTING, f"Severities are given as {grades}." if terms.worst is not None else "", direction_note(groups)],
        spans=[
            ("", 1),
            *((heading, len(per_arm)) for heading in headings(groups)),
            *[("", 1)] * len(difference_heading(terms)),
        ],
        key=f"events-table-{place + 1}" if place else "events-table",
        searchable=True,
    )
