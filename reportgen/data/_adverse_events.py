"""Reading adverse events."""

import re
from dataclasses import replace

import numpy as np

from reportgen._query import Query
from reportgen.data._cohort import AdverseEvents, may_say_death, says_death
from reportgen.data._columns import Columns
from reportgen.data._records import (
    INSTRUMENT,
    Records,
    Roster,
    doubt_rows,
    is_blank,
    is_checkbox,
    is_no,
    is_redcap,
    is_yes,
    quietly,
    read_flag,
)
from reportgen.stats import Integers, Labels, Mask
from reportgen.trial import AdverseEventsSpec, Flag, flag_columns, values_kept

UNCODED = "(not coded)"
VERBATIM = "AETERM"
_OUTCOME, _DEATH = "AEOUT", "AESDTH"
_MARKS_OF_SERIOUSNESS = ("AESLIFE", "AESHOSP", "AESDISAB", "AESCONG", "AESMIE")
# Read if they are there, whether or not the trial file names them.
OF_EVENTS = (VERBATIM, _OUTCOME, _DEATH, *_MARKS_OF_SERIOUSNESS)
_SEVERITIES = {
    "none": 0,
    "mild": 1,
    "moderate": 2,
    "severe": 3,
    "life-threatening": 4,
    "life threatening": 4,
    "fatal": 5,
    "death": 5,
}


def event_columns(spec: AdverseEventsSpec) -> list[str | None]:
    return [
        spec.term,
        spec.body_system,
        spec.severity,
        *_flag_columns(spec),
        spec.onset,
    ]


def _flag_columns(spec: AdverseEventsSpec) -> list[str]:
    flags = (spec.serious, spec.fatal, spec.related, spec.ended_treatment, *spec.groups.values())
    return [name for flag in flags for name in flag_columns(flag)]


def read_adverse_events(
    columns: Columns, spec: AdverseEventsSpec, id_column: str, roster: Roster, *, shared: bool
) -> AdverseEvents:
    """`shared` says that the file is also the subjects'."""
    records = Records(columns)
    patient = roster.join(records, id_column)
    empty, doubtful = _empty_rows(columns, spec, shared)
    records.leave_out(doubtful, "blank")
    records.leave_out(empty[~doubtful], "other_form")
    onset, latest = columns.date_ranges(spec.onset) if spec.onset else (None, None)

    def coded(name: str) -> Labels:
        labels = columns.categories(name)
        return np.where(labels == "", UNCODED, labels)

    def marked(flag: Flag | None, key: str, what: str) -> Mask | None:
        return read_flag(records, flag, key, what) == 1 if flag else None

    def group(name: str) -> Mask:
        return read_flag(records, spec.groups[name], f"groups.{name}", "a group of special interest") == 1

    if onset is None or latest is None or not (latest > onset).any():
        latest = None
    severity, severities = _severity(columns, spec, spec.severity) if spec.severity else (None, ())
    events = AdverseEvents(
        patient=patient[~empty],
        term=coded(spec.term),
        system=coded(spec.body_system) if spec.body_system else None,
        severity=severity,
        serious=read_flag(records, spec.serious, "serious", "a serious event") if spec.serious else None,
        fatal=_fatal(records, spec.fatal) if spec.fatal else None,
        onset=onset,
        severities=severities,
        onset_latest=latest,
        related=marked(spec.related, "related", "an event related to treatment"),
        ended_treatment=marked(spec.ended_treatment, "ended_treatment", "an event that ended treatment"),
        groups={name: group(name) for name in spec.groups} or None,
        unassessed=_unassessed(columns, spec.related) if spec.related else None,
        row=columns.rows,
    )
    events = replace(events, fatal=_fatal_by_any_record(columns, events))
    _doubt_seriousness(columns, events)
    return events.in_order()


def _unassessed(columns: Columns, flag: Flag) -> Mask | None:
    """In a column of nothing but yes and blank, a blank is a no."""
    cells, blank = quietly(columns), np.ones(len(columns.kept), bool)
    for name in flag_columns(flag):
        unstated = cells.matching({name: ("",)})
        if (not isinstance(flag, str) and "" in values_kept(flag[name])) or (
            (yes := is_yes(cells, name)).any() and (yes | unstated).all()
        ):
            return None
        blank &= unstated
    return blank if blank.any() else None


def _fatal_by_any_record(columns: Columns, events: AdverseEvents) -> Mask | None:
    """An event is fatal if its flag, its grade or its outcome says so. Each record also says which are not."""
    cells, records = quietly(columns), list[tuple[Mask, Mask]]()
    if events.fatal is not None:
        records.append((events.fatal, ~events.fatal))
    if events.severity is not None:
        rank = np.array([*map(_rank, events.severities), -1])[events.severity]
        reaches_death = rank.max(initial=0) >= _SEVERITIES["life-threatening"]
        if rank.max(initial=0) <= _SEVERITIES["fatal"]:  # a longer scale is not CTCAE's
            records.append((rank == _SEVERITIES["fatal"], (rank >= 0) & (rank < _SEVERITIES["fatal"]) & reaches_death))
    if cells.has(_OUTCOME):
        outcomes = cells.categories(_OUTCOME)
        recovered = [word for word in set(outcomes) if word.casefold().startswith(("recovered", "resolved"))]
        records.append((says_death(outcomes), np.isin(outcomes, recovered)))
    if cells.has(_DEATH):
        records.append((is_yes(cells, _DEATH), is_no(cells, _DEATH)))
    if not records:
        return None
    fatal, survived = np.any(records, axis=0)
    text = "The grade, the outcome and the flag of some adverse events disagree on death. They are counted as fatal."
    query = Query("fatal-disagrees", text, "Reconcile the columns, and check data.adverse_events.fatal.")
    doubt_rows(columns, query, "", fatal & survived)
    return np.asarray(fatal) if fatal.any() or events.fatal is not None else None


def _doubt_seriousness(columns: Columns, events: AdverseEvents) -> None:
    if events.serious is None:
        return
    marks = [is_yes(quietly(columns), name) for name in _MARKS_OF_SERIOUSNESS if columns.has(name)]
    if marks := marks if events.fatal is None else [*marks, events.fatal]:
        text = "Some adverse events are marked as not serious, though they were fatal or meet a test of seriousness."
        query = Query("serious-disagrees", text, "Reconcile the columns, and check data.adverse_events.serious.")
        doubt_rows(columns, query, "", np.any(marks, axis=0) & (events.serious == 0))


def _empty_rows(columns: Columns, spec: AdverseEventsSpec, shared: bool) -> tuple[Mask, Mask]:
    """Rows that hold no event, and those of them that are queried. A file that serves other forms too has many."""
    cells, mixed = quietly(columns), shared or is_redcap(columns)
    empty = np.ones(len(columns.kept), bool)
    flags = (*flag_columns(spec.serious), *flag_columns(spec.fatal))
    details = (spec.term, spec.body_system, spec.severity, *flags, spec.onset, VERBATIM)
    for name in filter(columns.has, filter(None, details)):
        if empty.any():
            says_nothing = is_blank(cells, name)
            # A form that was never opened still has its boxes unticked.
            if name in flags and (mixed or is_checkbox(name)):
                says_nothing = says_nothing | is_no(cells, name)
            empty &= says_nothing
    doubtful = np.zeros(len(empty), bool) if mixed else empty
    for name in filter(columns.has, INSTRUMENT):
        forms = cells.categories(name)
        doubtful = empty & np.isin(forms, list(set(forms[~empty]) - {""}))
    if doubtful.any():
        text = "Some rows of adverse events have no term or other detail, and are not counted."
        remedy = "If they are events, fill in the column of data.adverse_events.term."
        columns.doubt(Query("empty-events", text, remedy), spec.term, np.flatnonzero(doubtful).tolist())
    return empty, doubtful


def _fatal(records: Records, flag: Flag) -> Mask | None:
    """A column may answer yes or no, or give each event's outcome. None if it cannot be understood."""
    if not isinstance(flag, str):
        return read_flag(records, flag, "fatal", "a fatal event") == 1
    columns = records.columns
    words, yes = columns.categories(flag), is_yes(columns, flag)
    unanswered = quietly(columns).flags(flag) < 0
    stated = np.array([text not in ("", ".") for text in words], dtype=bool)
    doubtful = may_say_death(words) & unanswered & stated
    ones = yes & np.array([text[:1].isdigit() for text in words], dtype=bool)
    # Among other codes, or as every event's, 1 need not mean yes.
    if doubtful.any() or (len(ones) > 1 and ones.all()):
        doubtful, yes = doubtful | ones, yes & ~ones
    fatal = yes | says_death(words)
    if not doubtful.any():
        return fatal
    result = "those events are not counted as fatal" if fatal.any() else "fatal events are not shown"
    text = f"It is not clear which values of the column {flag} mean death, so {result}."
    remedy = f"Name them in data.adverse_events.fatal, as in {{{flag}: VALUE}}."
    columns.doubt(Query("fatal-not-understood", text, remedy), flag, np.flatnonzero(doubtful).tolist())
    return fatal if fatal.any() else None


def _severity(columns: Columns, spec: AdverseEventsSpec, name: str) -> tuple[Integers, tuple[str, ...]]:
    order = spec.severity_order
    if not order:
        ranks = {level: _rank(level) for level in set(columns.categories(name))}
        order = tuple(
            sorted((level for level, rank in ranks.items() if rank >= 0), key=lambda level: (ranks[level], level))
        )
    meanings = {index: (level,) for index, level in enumerate(order)}
    declared_in = "with a known order; list them, mildest first, in data.adverse_events.severity_order"
    return columns.codes(name, meanings, missing=-1, declared_in=declared_in), order


def is_severe(severities: tuple[str, ...], grade: int) -> bool:
    """On a scale of the user's own words, only the worst grade is."""
    rank = _rank(severities[grade])
    return rank >= _SEVERITIES["severe"] if rank >= 0 else grade == len(severities) - 1


def _rank(level: str) -> int:
    grade = re.fullmatch(r"(?:grade ?)?(\d)", level.casefold())
    return int(grade[1]) if grade else _SEVERITIES.get(level.casefold(), -1)
