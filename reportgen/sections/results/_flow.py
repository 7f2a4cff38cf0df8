"""What has become of the patients, and how complete and current their data are."""

import numpy as np

from reportgen._terms import sentence_case
from reportgen.analysis._completeness import Completeness, Currency, completeness_in
from reportgen.analysis._groups import Groups, categories_of
from reportgen.analysis._pooled import PooledTrial
from reportgen.analysis._projection import LAPSED_DAYS
from reportgen.blocks import Block, Figure, Finding, Group, Table
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import Row
from reportgen.data._cohort import Cohort
from reportgen.sections._views import AnyView, words_of
from reportgen.sections.results._cells import concurrency_note, headings, in_parts, shares
from reportgen.sections.results._flow_diagram import Box, column_diagram, grid_diagram
from reportgen.stats._numerics import Mask
from reportgen.trial._model import PRIMARY

_MOST_REASONS, _RECENT_DAYS = 10, 90


def completeness_of(view: AnyView) -> dict[str, Completeness]:
    if isinstance(view, PooledTrial):
        return view.completeness
    return completeness_in(view.whole if view.everyone else view.study, view.cohort)


def _outcomes(view: AnyView) -> Completeness | None:
    return completeness_of(view).get(PRIMARY) if view.now.spec._from_data else None


def _dispositions(cohort: Cohort) -> list[tuple[str, Mask]]:
    if cohort.disposition is None:
        return []
    reasons = sorted(categories_of(cohort.disposition), key=lambda entry: -entry[1].sum())
    lines = [(sentence_case(reason), rows) for reason, rows in reasons[:_MOST_REASONS]]
    if len(reasons) > _MOST_REASONS:
        lines.append(("Other", np.any([rows for _, rows in reasons[_MOST_REASONS:]], axis=0)))
    if "" in cohort.disposition:
        lines.append(("None recorded yet", cohort.disposition == ""))
    return lines


def _stages(view: AnyView, cohort: Cohort, name: str, members: Mask, brief: bool) -> list[Box]:
    """The boxes down one arm."""

    def counted(*lines: tuple[str, Mask]) -> Box:
        return [(label, int((rows & members).sum())) for label, rows in lines]

    dosed = view.treated.dosed if view.treated else None
    boxes = [counted((name, members), *([] if dosed is None else [("Treated", dosed)]))]
    if cohort.disposition is not None and not brief:
        boxes.append(counted(("Disposition", members), *_dispositions(cohort)))
    if outcomes := _outcomes(view):
        lead = "Outcome" if brief else "Not analysed: outcome"
        early = outcomes.early
        analysed = [
            ("Analysed", outcomes.known | early),
            *([("On earlier visits alone", early)] if early.any() else []),
        ]
        pending = [(f"{lead} pending", outcomes.awaited & ~early)] if outcomes.pending.any() else []
        boxes.append(counted(*analysed, *pending, (f"{lead} missing", outcomes.missing & ~early)))
    return boxes


def _disposition_table(cohort: Cohort, groups: Groups) -> Block | None:
    wide = groups.with_total()
    rows = [[reason, *shares(wide.counts(members), wide)] for reason, members in _dispositions(cohort)]
    table = Table("What has become of the patients, by arm.", ["", *headings(wide)], rows, key="disposition-table")
    return in_parts(table, groups) if rows else None


def _treated(view: AnyView, cohort: Cohort) -> int | None:
    """Over all arms, as the other counts of the flow are."""
    if (treated := view.treated) is None:
        return None
    if treated.dosed is None:
        return cohort.count if treated.by_received and not view.kind.is_coded else None
    return int(treated.dosed.sum()) + (cohort.others_treated or 0)


def patient_flow(view: AnyView) -> Block:
    """A diagram from screening to analysis."""
    cohort, groups = view.cohort, view.groups
    if cohort is None:
        return Group()
    randomised = cohort.all_randomised
    flow = {
        "screened": randomised + (cohort.only_screened or 0),
        "randomised": randomised,
        "treated": _treated(view, cohort),
    }
    head: Box = [("Enrolled" if words_of(view).one_arm else "Randomised", randomised)]
    left_out = [
        ("To arms not compared here", cohort.other_arms),
        ("Outside the population analysed", cohort.filtered),
    ]
    head += [line for line in left_out if line[1]]
    is_grid = len(groups.names) > 2
    columns = [
        _stages(view, cohort, name, rows, is_grid) for name, rows in zip(groups.names, groups.masks, strict=True)
    ]
    if len(columns) == 1 and len(head) == 1:
        head += columns[0].pop(0)[1:]
    screening: Box = []
    if cohort.only_screened:
        screening = [
            ("Screened", randomised + cohort.only_screened),
            (f"Not {head[0][0].lower()}", cohort.only_screened),
        ]
    svg = (grid_diagram if is_grid else column_diagram)(screening, head, columns)
    note = f" The outcome is {view.whole.endpoint.name}." if view.whole.endpoints and _outcomes(view) else ""
    if concurrent := concurrency_note(groups):
        note += f" {concurrent}"
    if cohort.disposition is not None and cohort.disposition_date is None and not view.kind.has_ended and view.cutoff:
        note += " Dispositions have no dates, so they are as in the data transfer, which may be later than the cut-off."
    if screening and not view.kind.has_ended and view.cutoff:
        note += " Those who were only screened are counted as in the data transfer."
    alt = " ".join(
        f"{name}: {count}."
        for box in (screening, head, *(box for boxes in columns for box in boxes))
        for name, count in box
    )
    figure = Figure(f"The flow of patients through the trial.{note}", alt, svg, "flow-figure")
    return Group(figure, _disposition_table(cohort, groups) if is_grid else None, values={"results": {"flow": flow}})


def _currency_sentence(view: AnyView, outcomes: Completeness) -> str:
    """Someone last seen long ago has an outcome on record, and so is not counted as missing."""
    if (currency := outcomes.currency) is None or currency.share is None:
        return ""
    text = f"Of the follow-up possible by the cut-off, {fmt.share(currency.share, 1)} has been observed"
    unheard, which = currency.unheard, "" if outcomes.recurs else f" {words_of(view).without_event}"
    if unheard is not None and (lapsed := int((unheard > _RECENT_DAYS).sum())):
        text += (
            f". Of {fmt.counted(len(unheard), 'patients')}{which}, {lapsed:,} "
            f"{'has' if lapsed == 1 else 'have'} no news from the last {_RECENT_DAYS} days, counting any who have "
            "finished or left"
        )
    return text + "."


def completeness_sentence(view: AnyView) -> str | None:
    cohort = view.cohort
    if cohort is None or (outcomes := _outcomes(view)) is None:
        return None
    missing, pending = int(outcomes.missing.sum()), int(outcomes.awaited.sum())
    parts = ["Every patient has some follow-up on record." if outcomes.is_timed else "No primary outcome is missing."]
    if missing:
        share = fmt.share(missing, cohort.count, 1)
        parts = [f"The primary outcome is missing for {fmt.counted(missing, 'patients')} ({share})."]
    if pending:
        parts = parts if missing else ["No primary outcome that is due is missing."]
        parts.append(f"It is not yet due for {fmt.counted(pending, 'patients')}.")
    if early := int(outcomes.early.sum()):
        parts.append(
            f"Of those without it, {early:,} still {'counts' if early == 1 else 'count'} through earlier visits."
        )
    if currency := _currency_sentence(view, outcomes):
        parts = [currency, *(parts if missing or pending else ())]
    elif outcomes.is_timed and not view.kind.has_ended:
        parts.append("How up to date the follow-up is cannot be told from the dates supplied.")
    return " ".join(filter(None, parts))


def _currency_rows(cohort: Cohort, outcomes: Completeness, groups: Groups, unit: str) -> list[Row]:
    if outcomes.currency is None:
        return []
    observed = cohort.outcomes
    each = [Currency.of(observed, mask, unit) for mask in groups.masks] if observed else [outcomes.currency]
    seen = [fmt.ABSENT if currency.share is None else fmt.share(currency.share, 1) for currency in each]
    rows = [Row(["Follow-up observed, as a share of that possible", *seen])]
    if not (gaps := [currency.unheard for currency in each if currency.unheard is not None]):
        return rows
    bands = [
        ("Within 30 days of the cut-off", -1, 30),
        ("31 to 90 days before it", 30, 90),
        ("91 days to six months before it", 90, LAPSED_DAYS),
        ("Earlier, including those who have finished or left", LAPSED_DAYS, np.inf),
    ]
    heading = "Patients without the event: last known to be free of it"
    if observed and observed.competing is not None:
        heading = "Patients with neither event: last known to be free of both"
    rows.append(Row(["Last contact" if outcomes.recurs else heading], "heading"))
    for name, low, high in bands:
        cells = [fmt.count_share(int(((gap > low) & (gap <= high)).sum()), len(gap)) for gap in gaps]
        rows.append(Row([name, *cells], "indented"))
    return rows


def _further_outcomes(view: AnyView) -> Block | None:
    further = {key: found for key, found in completeness_of(view).items() if key != PRIMARY}
    if not further:
        return None
    groups, rows = view.groups.with_total(), []
    for key, outcomes in further.items():
        inside = groups.among(outcomes.population)
        rows.append([view.whole.endpoints[key].name, *shares(inside.counts(outcomes.missing), inside)])
    table = Table(
        "Patients whose outcome is missing, for each further endpoint.",
        ["", *headings(groups)],
        rows,
        ["Shares are of the endpoint's own population."]
        if any(spec.population for spec in view.whole.endpoints.values())
        else [],
        key="further-follow-up-table",
    )
    return in_parts(table, view.groups)


def follow_up(view: AnyView) -> Block:
    """Completeness and currency of the primary outcome, and completeness of the others."""
    cohort, groups, sentence, data = view.cohort, view.groups, completeness_sentence(view), view.study.data
    if cohort is None or (outcomes := _outcomes(view)) is None or sentence is None or not (data and data.outcome):
        return Group(_further_outcomes(view))
    groups = groups.with_total()
    subject = f"the primary outcome, {view.whole.endpoint.name}" if view.whole.endpoints else "the primary outcome"
    lines = [
        ("Outcome known" if outcomes.currency is None else "Some follow-up on record", outcomes.known),
        ("Outcome not yet due", outcomes.awaited),
        ("Outcome missing", outcomes.missing),
    ]
    rows = [
        Row([name, *shares(groups.counts(members), groups)])
        for name, members in lines
        if "due" not in name or members.any()
    ]
    if cohort.outcomes and (undated := outcomes.missing & (cohort.outcomes.value == 1)).any():
        rows.append(
            Row(["An event was recorded, but not its time", *shares(groups.counts(undated), groups)], "indented")
        )
    if (early := outcomes.early).any():
        rows.append(Row(["Of those without it, analysed on earlier visits", *shares(groups.counts(early), groups)]))
    rows += _currency_rows(cohort, outcomes, groups, data.outcome.unit)
    end = "the cut-off" if outcomes.recurs else "the event or the cut-off"
    possible = f"Possible follow-up runs to {end}, even if the protocol ends it sooner."
    table = Table(
        f"Completeness and currency of {subject}.",
        ["", *headings(groups)],
        rows,
        [possible if outcomes.currency is not None else ""],
        key="follow-up-table",
    )
    return Group(
        Finding(sentence),
        in_parts(table, view.groups),
        _further_outcomes(view),
        values={"results": {"missing_outcomes": int(outcomes.missing.sum())}},
    )
