"""Who was treated, with what and for how long; and the cells and notes that the tables of safety share."""

from dataclasses import replace

import numpy as np

from reportgen._terms import sentence_case
from reportgen.analysis import Groups
from reportgen.analysis.safety import (
    Exposure,
    SafetyReview,
    Tally,
    overview_label,
    quartiles,
    tally_events,
    time_on_treatment,
)
from reportgen.blocks import Block, Group, Note, Row, Table, detail
from reportgen.blocks import format as fmt
from reportgen.sections._views import AnyView
from reportgen.sections.results._cells import headings, in_parts, shares
from reportgen.stats import Array, Mask

COUNTING = "Each patient is counted once in a row."
_DURATIONS = {"a month": 30, "three months": 91, "six months": 183, "a year": 365, "two years": 730}


def safety_population(view: AnyView) -> str:
    """For a caption, after "among": such as "treated patients, by the arm received"."""
    treated, by_arm = view.treated, len(view.groups.names) > 1
    if treated and treated.dosed is None and treated.by_received and by_arm:
        return "all patients, by the arm received"
    if treated is None or treated.dosed is None:
        return "all patients, as randomised" if by_arm else "all patients enrolled"
    who = "treated patients and all those of an untreated arm" if treated.untreated_arm else "treated patients"
    if not by_arm:
        return who
    return f"{who}, by the arm received" if treated.by_received else f"{who}, as randomised"


def direction_note(groups: Groups) -> str:
    if len(groups.names) < 2 or groups.is_several:
        return ""
    return (
        f"A difference is {groups.names[0]} minus {groups.names[1]}, in percentage points. Its interval makes no "
        "allowance for the number of events compared."
    )


def share_cells(tally: Tally, row: int) -> list[str]:
    return shares(tally.counts[row], tally.groups)


def difference_cell(tally: Tally, row: int) -> list[str]:
    """The cell for the risk difference, if there are two arms."""
    if tally.limits is None:
        return []
    return [points(tally.differences[row], *tally.limits[row])]


def points(difference: float, low: float, high: float) -> str:
    return "{} ({} to {})".format(*(fmt.number(100 * value, 1) for value in (difference, low, high)))


def difference_heading(tally: Tally) -> list[str]:
    return [] if tally.limits is None else ["Difference, points (95% interval)"]


def _rate(rate: float | None) -> str:
    if not rate or rate >= 99.95:
        return fmt.number(rate, 0)
    return fmt.number(rate, 1 if rate >= 0.1 else 3)


def rate_cells(rates: list[float | None] | None, groups: Groups) -> list[str]:
    return [_rate(rate) for rate in rates or [None] * len(groups.names)]


def rate_note(exposure: Exposure | None) -> str:
    if exposure is None:
        return ""
    time = "on treatment" if exposure.on_treatment else "of follow-up"
    return (
        f"A rate is the patients affected per 100 patient-years {time}. A patient's time ends at the first such event."
        " Events outside those years are not in the rate."
    )


def _switched(view: AnyView, review: SafetyReview) -> Mask:
    pairs = zip(view.groups.masks, review.groups.masks, strict=True)
    return review.counted & ~np.any([allocated & received for allocated, received in pairs], axis=0)


def left_out_sentence(review: SafetyReview) -> str:
    """Empty unless one of those who are not counted had an event or died."""
    outside = ~review.counted
    words = {
        "any_event": "had an adverse event",
        "serious": "had a serious one",
        "fatal": "had a fatal one",
        "deaths": "died",
    }
    counts = {what: int((review.lines[key] & outside).sum()) for key, what in words.items() if key in review.lines}
    if not (parts := [f"{count:,} {what}" for what, count in counts.items() if count]):
        return ""
    return f"Of the {fmt.counted(outside.sum(), 'patients')} not counted as treated, {fmt.listed(parts)}."


def _who_sentence(view: AnyView, review: SafetyReview) -> str:
    treated, outside = view.treated, int((~review.counted).sum())
    assert treated is not None
    if treated.dosed is None and not treated.by_received:
        unknown = " Who had which treatment was not supplied." if view.kind.holds_verdicts else ""
        return f"Safety is counted among {safety_population(view)}.{unknown}"
    parts = [f"Safety is counted among {safety_population(view)}: {review.counted.sum():,} of {review.cohort.count:,}."]
    if treated.by_received and len(review.groups.names) > 1:
        switched = int(_switched(view, review).sum())
        who = fmt.counted(switched, "patients") if switched else "Nobody"
        parts.append(f"{who} received an arm other than the one allocated.")
    if outside:
        parts.append(f"{fmt.counted(outside, 'patients')} had none of the treatments compared here.")
    return " ".join(filter(None, [*parts, left_out_sentence(review)]))


def _who_table(view: AnyView, review: SafetyReview) -> Block | None:
    allocated, outside = view.groups, ~review.counted
    if len(allocated.names) < 2 or not (outside.any() or _switched(view, review).any()):
        return None

    def cells(members: Mask) -> list[str]:
        return [fmt.number(count) for count in allocated.counts(members)]

    rows = [
        Row([f"Counted under {name}", *cells(members)])
        for name, members in zip(review.groups.names, review.groups.masks, strict=True)
    ]
    if outside.any():
        rows.append(Row(["Not counted: no study treatment", *cells(outside)]))
        rows += [
            Row([overview_label(review.cohort, key), *cells(members & outside)], "indented")
            for key, members in review.lines.items()
            if key in ("any_event", "serious", "fatal", "deaths") and (members & outside).any()
        ]
    caption = "All patients, by the arm to which they were randomised and the arm under which they count for safety."
    return in_parts(Table(caption, ["Randomised to", *headings(allocated)], rows, key="treated-table"), allocated)


def median_and_quartiles(days: Array) -> str:
    if (found := quartiles(days)) is None:
        return fmt.ABSENT
    low, middle, high = map(fmt.as_given, found)
    return f"{middle} ({low} to {high})"


def _years(exposure: Exposure, groups: Groups) -> list[str]:
    return [fmt.number(years, 1) for years in exposure.years(groups)]


def _exposure_table(view: AnyView, review: SafetyReview) -> Block | None:
    groups, for_rates = review.groups, review.exposure
    if (time := time_on_treatment(review.cohort, review.cutoff) or for_rates) is None or not review.counted.any():
        return None
    what = "on treatment" if time.on_treatment else "of follow-up"
    rows = [
        [f"Days {what}, median (quartiles)", *(median_and_quartiles(time.days[members]) for members in groups.masks)],
        [f"Patient-years {what}", *_years(time, groups)],
    ]
    if for_rates and for_rates.on_treatment != time.on_treatment:
        rows.append(["Patient-years of follow-up", *_years(for_rates, groups)])
    reached = {name: review.counted & (time.days >= days) for name, days in _DURATIONS.items()}
    spans = [(name, members) for name, members in reached.items() if members.any()][-3:]
    rows += [[f"At least {name}", *shares(groups.counts(members), groups)] for name, members in spans]
    if (unknown := review.counted & ~time.known).any():
        rows.append(["No usable dates, so not in these times", *shares(groups.counts(unknown), groups)])
    ends = {"leaving or completing the study": review.cohort.disposition_date, "death": review.cohort.death_date}
    known = [what for what, dates in (ends | {"the cut-off": review.cutoff}).items() if dates is not None]
    lead = "With no date of a last dose, treatment is taken to run" if time.on_treatment else "Follow-up runs"
    note = f"{lead} until {fmt.listed(known, 'or')}." if known else ""
    caption = f"{'Time on treatment' if time.on_treatment else 'Follow-up'} among {safety_population(view)}."
    return in_parts(Table(caption, ["", *headings(groups)], rows, [note], key="exposure-table"), groups)


def who_and_how_long(view: AnyView, review: SafetyReview) -> Block:
    return Group(
        Note(_who_sentence(view, review), "Who is counted."),
        detail(_who_table(view, review)),
        _exposure_table(view, review),
    )


def left_out_table(view: AnyView) -> Block | None:
    """For the appendix: the events that no other table counts."""
    review = view.review
    if review is None or (events := review.cohort.adverse_events) is None:
        return None
    events = events.take(~review.counted[events.patient])
    groups = replace(view.groups.among(~review.counted), concurrent=())  # this table compares nothing
    marks = np.full(len(events.patient), "", object)
    if events.serious is not None:
        marks[events.serious == 1] = " (serious)"
    if events.fatal is not None:
        marks[events.fatal] = " (fatal)"
    terms = tally_events(events, list(zip(events.term.tolist(), marks.tolist(), strict=True)), groups)
    names = [sentence_case(term) + mark for term, mark in terms.names]
    rows = [[names[row], *map(fmt.number, terms.counts[row].tolist())] for row in terms.commonest()]
    caption = (
        f"Adverse events among patients not counted as treated{', as randomised' if len(groups.names) > 1 else ''}."
    )
    table = Table(caption, ["Term", *headings(groups)], rows, [COUNTING], key="untreated-events-table")
    return in_parts(table, groups) if rows else None
