"""Deaths, serious events and events of special interest."""

from reportgen._terms import sentence_case
from reportgen.analysis._review import SafetyReview
from reportgen.blocks import Block, Group, Note, Table
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import Row
from reportgen.sections._views import AnyView
from reportgen.sections.results._cells import headings, in_parts, shares
from reportgen.sections.results._safety_cells import (
    COUNTING,
    difference_cell,
    rate_cells,
    rate_note,
    safety_population,
    share_cells,
)
from reportgen.sections.results._safety_figures import onset_figure
from reportgen.sections.results._safety_treated import median_and_quartiles


def _disagreement(review: SafetyReview) -> str:
    if review.unmatched_deaths is None:
        return ""
    no_event, no_death = (int(members.sum()) for members in review.unmatched_deaths)
    parts = [
        f"{fmt.counted(no_event, 'patients')} died with no fatal adverse event recorded" if no_event else "",
        f"{fmt.counted(no_death, 'patients')} had a fatal adverse event but no record of death" if no_death else "",
    ]
    seen = ", and ".join(filter(None, parts))
    return f"The deaths and the fatal events do not match: {seen}." if seen else ""


def deaths_by_cause(view: AnyView, review: SafetyReview) -> Block | None:
    groups, died, causes = review.groups, review.lines.get("deaths"), review.causes
    if died is None:
        return None
    differ = _disagreement(review)
    if not (causes and causes.names):
        unknown = "Causes of death were not supplied." if (died & review.counted).any() else ""
        return Note(f"{differ} {unknown}".strip(), "Deaths.") if differ or unknown else None
    rows = [Row(["All deaths", *shares(groups.counts(died), groups)], "strong")]
    for row in sorted(causes.commonest(), key=lambda row: not causes.names[row]):
        rows.append(
            Row([sentence_case(causes.names[row]) or "No cause recorded", *share_cells(causes, row)], "indented")
        )
    labels = ("Died with no fatal event recorded", "A fatal event, but no record of death")
    for label, members in zip(labels, review.unmatched_deaths or (), strict=False):
        if members.any():
            rows.append(Row([label, *shares(groups.counts(members), groups)]))
    caption = f"Deaths by cause, among {safety_population(view)}."
    table = Table(caption, ["Cause", *headings(groups)], rows, key="deaths-table")
    values = {causes.names[row] or "(not recorded)": causes.values(row) for row in causes.commonest()}
    return Group(
        Note(differ, "Deaths.") if differ else None,
        in_parts(table, groups),
        values={"results": {"safety": {"death_causes": values}}},
    )


def serious_events(view: AnyView, review: SafetyReview) -> Block | None:
    terms, fatal, groups = review.serious_terms, review.fatal_terms, review.groups
    if terms is None or review.events is None:
        return None
    known = review.events.serious is not None
    if not terms.names:
        return Note(f"No serious adverse event has been reported among {safety_population(view)}.") if known else None
    deadly, rows = dict(zip(fatal.names, fatal.counts.tolist(), strict=True)) if fatal else {}, []
    for row in sorted(terms.commonest(), key=lambda row: terms.names[row] not in deadly):
        deaths = deadly.get(terms.names[row], [0] * len(groups.names))
        cells = [
            f"{cell}, {count:,} fatal" if count else cell
            for cell, count in zip(share_cells(terms, row), deaths, strict=True)
        ]
        rows.append([sentence_case(terms.names[row]), *cells])
    notes = [COUNTING]
    if (
        known
        and review.events.fatal is not None
        and (unmarked := review.events.fatal & (review.events.serious != 1)).any()
    ):
        notes.append(
            f"This table includes {fmt.counted(unmarked.sum(), 'fatal events')} not recorded as serious, "
            "unlike the overview's row of serious events."
        )
    elif review.events.fatal is None:
        notes.append("This report does not say which events were fatal.")
    caption = f"{'Serious' if known else 'Fatal'} adverse events by term, among {safety_population(view)}."
    return in_parts(Table(caption, ["Term", *headings(groups)], rows, notes, key="serious-table"), groups)


def special_interest(view: AnyView, review: SafetyReview) -> Block | None:
    tally, groups, rows = review.special, review.groups, []
    if not tally.names:
        return None
    notes = [f"{COUNTING} {rate_note(review.exposure)}".strip()]
    for row, name in enumerate(tally.names):
        rows += [Row([fmt.capitalised(name)], "heading"), Row(["Patients", *share_cells(tally, row)], "indented")]
        if differences := [
            (difference_cell(pair, row) or [fmt.ABSENT])[0] for pair in tally.pairs if len(groups.names) > 1
        ]:
            rows.append(
                Row([f"Difference from {groups.names[-1]}, points (95% interval)", *differences, ""], "indented")
            )
        if not tally.counts[row].any():
            continue
        if rates := review.special_rates(name):
            rows.append(Row(["Rate per 100 patient-years", *rate_cells(rates, groups)], "indented"))
        if (first := review.first_days(name)) is not None:
            cells = [median_and_quartiles(first[members]) for members in groups.masks]
            rows.append(Row(["Day of the first event, median (quartiles)", *cells], "indented"))
            if any(undated := groups.counts(review.undated(name))):
                rows.append(Row(["With no date, so not in the times", *map(fmt.number, undated)], "indented"))
    start = "randomisation" if review.cohort.first_dose is None else "the first dose"
    timed = review.first_days(tally.names[0]) is not None
    notes.append(
        f"Days are among those affected, with {start} on day 1."
        if timed
        else "The times of these events are not known."
    )
    population = safety_population(view)
    table = Table(
        f"Events of special interest among {population}.",
        ["", *headings(groups)],
        rows,
        notes,
        key="special-interest-table",
    )
    values = {name: tally.values(row) for row, name in enumerate(tally.names)}
    return Group(
        in_parts(table, groups), onset_figure(review, population), values={"results": {"safety": {"groups": values}}}
    )
