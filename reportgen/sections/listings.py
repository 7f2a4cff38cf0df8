"""The listings. No notebook makes them, so that no notebook holds a patient's row."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from reportgen._terms import sentence_case
from reportgen.analysis import TrialAtLook
from reportgen.analysis.safety import Entry, listed_deaths, listed_events, treated_of, with_changes
from reportgen.blocks import Block, Finding, Group, Note, Row, Table
from reportgen.blocks import format as fmt
from reportgen.data import EVENTS, Patients, deaths
from reportgen.sections._companion_cover import companion_cover
from reportgen.sections._rows import withheld_tables_sentence
from reportgen.sections._verbatim import verbatim
from reportgen.sections.results._safety._population import safety_population
from reportgen.stats import Integers, Mask

Record = dict[str, str]

_CHANGES = {"": "", "new": "New", "now_fatal": "Now fatal", "gone": "No longer listed"}
_NO_ARM = "Not treated, or given a treatment outside the comparison"
_COMMON = ("Change", "Patient", "Arm", "Randomised to", "First dose", "Last dose")
_TERMS = ("Event", "Body system", "Cause", "Fatal events")
_DEATHS = ("Died", "Day", "Last dose", "Cause", "Fatal events")
_EVENTS = ("Event", "Onset", "Day", "Severity", "Related", "Ended treatment", "Fatal")


@dataclass(frozen=True, repr=False)
class Listings:
    """`sheets` has, by file name, a heading and a row for each entry."""

    pages: Block
    sheets: dict[str, list[list[str]]]


def _date(day: np.datetime64) -> str:
    return "" if np.isnat(day) else str(day)


def _day(entry: Entry) -> str:
    cohort = entry.patients.cohort
    starts = [dates[entry.patient] for dates in (cohort.first_dose, cohort.randomised) if dates is not None]
    if np.isnat(entry.date) or not (starts := [day for day in starts if not np.isnat(day)]):
        return ""
    days = int((entry.date - starts[0]) / np.timedelta64(1, "D"))
    return fmt.number(days + 1 if days >= 0 else days)  # there is no day 0


def _death(entry: Entry, recorded: Mask | None) -> Record:
    cohort = entry.patients.cohort
    undated = "Death not recorded" if recorded is not None and not recorded[entry.patient] else "No date"
    record = {"Died": _date(entry.date) or undated, "Day": _day(entry)}
    if cohort.death_cause is not None:
        record["Cause"] = cohort.death_cause[entry.patient] or "Not given"
    if (events := cohort.adverse_events) and events.fatal is not None:
        terms = events.term[events.fatal & (events.patient == entry.patient)]
        record["Fatal events"] = "; ".join(dict.fromkeys(terms)) or "None recorded"
    return record


def _event(entry: Entry) -> Record:
    events, at = entry.patients.cohort.adverse_events, entry.event
    assert events is not None and at is not None
    record = {"Event": events.term[at], "Onset": _date(entry.date) or "No date", "Day": _day(entry)}
    if events.onset_latest is not None and events.onset_latest[at] > entry.date:
        record |= {"Onset": f"{entry.date} to {events.onset_latest[at]}", "Day": ""}
    if events.system is not None:
        record["Body system"] = events.system[at]
    if events.severity is not None:
        grade = events.severity[at]
        record["Severity"] = events.severities[grade].capitalize() if grade >= 0 else "Not graded"
    flags = {"Related": events.related, "Ended treatment": events.ended_treatment, "Fatal": events.fatal}
    return record | {name: "Yes" if flag[at] else "" for name, flag in flags.items() if flag is not None}


def _records(analysis: TrialAtLook, entries: list[Entry]) -> list[Record]:
    """By arm, patient and date."""
    names = [analysis.whole.trial.control, *(arm.name for arm in analysis.whole.treatment_arms.values())]
    cuts = {id(entry.patients): entry.patients for entry in entries}

    @cache
    def known(cut: int) -> tuple[Integers, Integers, Mask | None]:
        return treated_of(cuts[cut]).codes, cuts[cut].codes, deaths(cuts[cut].cohort)

    found = []
    for entry in entries:
        cohort, at = entry.patients.cohort, entry.patient
        counted, randomised, died = known(id(entry.patients))
        record = {
            "Change": _CHANGES[entry.change],
            "Patient": entry.id,
            "Arm": names[counted[at]] if counted[at] < len(names) else _NO_ARM,
            "Randomised to": names[randomised[at]],
        }
        doses = {"First dose": cohort.first_dose, "Last dose": cohort.last_dose}
        record |= {name: _date(dates[at]) for name, dates in doses.items() if dates is not None}
        record |= _death(entry, died) if entry.event is None else _event(entry)
        place = counted[at] or len(names)  # control follows the treatments
        found.append(((entry.change == "gone", place, entry.id, str(entry.date)), record))
    return [record for _, record in sorted(found, key=lambda pair: pair[0])]


def _table(caption: str, records: list[Record], wanted: tuple[str, ...], since: int | None) -> Table:
    columns = [name for name in ("Patient", *wanted) if any(name in record for record in records)]
    if since:
        columns.append("Change")
    sections: dict[str, list[Row]] = {}
    for record in records:
        moved = "" if record["Arm"] == record["Randomised to"] else f" (randomised to {record['Randomised to']})"
        terms = {name: sentence_case(record[name]) for name in _TERMS if name in record}
        cells = record | terms | {"Patient": record["Patient"] + moved}
        heading = record["Arm"]
        if record["Change"] == _CHANGES["gone"]:
            heading += f": as listed at look {since}"
        rows = sections.setdefault(heading, [Row([heading], "heading")])
        rows.append(Row([cells.get(name, "") for name in columns]))
    return Table(
        caption,
        [f"Since look {since}" if name == "Change" else name for name in columns],
        [row for rows in sections.values() for row in rows],
        ["Day 1 is that of the first dose or, without one, of randomisation."],
        text_columns=[at for at, name in enumerate(columns) if name != "Day"],
        searchable=True,
    )


def _count(records: list[Record], plural: str, since: int | None) -> str:
    changes = Counter(record["Change"] for record in records)
    gone = changes[_CHANGES["gone"]]
    text = fmt.counted(len(records) - gone, plural)
    text += f", of which {changes['New']:,} new since look {since}." if since else "."
    if changes["Now fatal"]:
        text += f" {changes['Now fatal']:,} listed before, and now fatal."
    if gone:
        text += f" {gone:,} listed before, and now changed or removed in the data."
    return text


def _cover(analysis: TrialAtLook) -> Block:
    identity = analysis.whole.trial
    when = "final report" if analysis.kind.has_ended else f"look {analysis.look_number}"
    return Group(
        verbatim(analysis, identity, [(cut.cohort, cut.ids) for cut in analysis.everyone if cut]),
        *companion_cover(
            analysis,
            label=f"Deaths and serious events, patient by patient: {when}",
            running=f"Listings, {when}",
            banner="CONFIDENTIAL: individual patients, with their arms",
        ),
    )


def _cautions(analysis: TrialAtLook, since: int | None) -> Note | None:
    said, looks = [], analysis.whole.looks
    if since is None and analysis.look_number > 1:
        said.append("No earlier look had patient data, so nothing is marked as new.")
    elif since and looks[since - 1].folder == looks[-1].folder:
        said.append(
            f"Both looks were cut from the same data, so “new” means dated after look {since}. Something that was "
            "reported late, or has no date, is not marked, though the committee may not have seen it."
        )
    elif since:
        said.append(f"An event whose term or onset has been corrected since look {since} is marked as new.")
    events = analysis.cohort.adverse_events if analysis.cohort else None
    if events and events.serious is not None and (unknown := int((events.serious < 0).sum())):
        said.append(f"Seriousness was not given for {fmt.counted(unknown, 'events')}, listed only if fatal.")
    return Note(" ".join(said)) if said else None


def listings(analysis: TrialAtLook) -> Listings:
    """Each death and serious event, marked with what has changed since the last look that had patient data."""
    if (now := analysis.enrolled) is None:
        return Listings(Group(_cover(analysis), Note("This look has no patient data, so nothing can be listed.")), {})
    if EVENTS in analysis.withheld_files:
        return Listings(Group(_cover(analysis), Finding(withheld_tables_sentence(analysis), alert=True)), {})
    earlier = [(number, cut) for number, cut in enumerate(analysis.everyone[:-1], 1) if cut]
    since, before = earlier[-1] if earlier else (None, None)
    kinds: list[tuple[str, Callable[[Patients], list[Entry] | None], tuple[str, ...]]] = [
        ("deaths", listed_deaths, _DEATHS),
        ("serious events", listed_events, _EVENTS),
    ]
    findings: list[Block] = []
    tables, sheets = [], {}
    for name, listed, columns in kinds:
        if (entries := listed(now)) is None:
            findings.append(Note(f"The data do not identify {name}, so none can be listed."))
            continue
        records = _records(analysis, with_changes(entries, listed(before) or []) if before else entries)
        findings.append(Finding(_count(records, name, since)))
        caption = f"{fmt.capitalised(name)} among {safety_population(analysis)}"
        caption += ", and then among the rest." if any(record["Arm"] == _NO_ARM for record in records) else "."
        if records:
            tables.append(_table(caption, records, columns, since))
        heading = list(dict.fromkeys([*_COMMON, *(column for record in records for column in record)]))
        sheets[name.replace(" ", "-")] = [heading, *([record.get(key, "") for key in heading] for record in records)]
    return Listings(Group(_cover(analysis), *findings, _cautions(analysis, since), *tables), sheets)
