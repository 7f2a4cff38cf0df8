"""What only the open report has. Each function here sees the pooled view alone."""

from reportgen.analysis._pooled import PooledTrial, shows_fates
from reportgen.blocks import Block, Finding, Group, Note, Table
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import omitted, panel, tiles
from reportgen.sections._views import words_of
from reportgen.sections.results._accrual import accrual_sentence, milestones
from reportgen.sections.results._flow import completeness_sentence
from reportgen.sections.results._primary import outcome_rows
from reportgen.sections.results._safety import not_supplied_sentence, safety_sentence


def _information_sentence(view: PooledTrial) -> str | None:
    size, planned = view.now.size, view.target
    if size is None:
        return None
    if len(view.whole._treatments) > 1:
        each = f" Each comparison is planned for {view.plan.size:,}, on its two arms." if view.plan.size else ""
        return f"All the arms together now have {words_of(view).counted(size)} for the primary analysis.{each}"
    target = f", which is {fmt.share(size, planned)} of the {planned:,} planned" if planned else ""
    said = f"The primary analysis now rests on {words_of(view).counted(size)}{target}."
    if view.plan.by_precision and view.plan.has_rule:
        said += " The stopping rule goes by the precision reached, which needs the arms and so is not shown here."
    return said


def _projection_sentence(view: PooledTrial) -> str | None:
    found = view.projection
    dated = (
        [f"the {name.lower()} in about {fmt.month(day)}" for name, _, day in milestones(found) if day] if found else []
    )
    return f"At the present rate, expect {fmt.listed(dated)}." if dated else None


def _closed_arms(view: PooledTrial) -> str | None:
    """The view knows of none unless the trial file allows it."""
    arms, said = view.whole._treatments, []
    for key, arm in arms.items():
        numbers = [number for number, look in enumerate(view.whole.looks, 1) if key in look.dropped]
        if numbers:
            said.append(f"{arm.name} was dropped after look {numbers[0]}.")
        elif arm.closed and view.cutoff and arm.closed < view.cutoff:
            said.append(f"{arm.name} closed on {fmt.date(arm.closed)}.")
    return " ".join(said) or None


def _further_endpoints(view: PooledTrial) -> Block | None:
    rows, values, held, shown = [], {}, [], view.whole.report.open.outcomes
    for each in view.endpoints[1:]:
        look, name = each.now, each.study.endpoint.name
        if shown:
            figure = look.total and words_of(each).arm_outcome(look.total)
        else:
            figure = None if look.size is None else words_of(each).counted(look.size)
        if figure:
            share = [fmt.share(look.size, each.target)] if look.size is not None and each.target else []
            rows.append([name, fmt.capitalised(figure), *(share or [fmt.ABSENT])])
            values[each.question.endpoint] = {"size": look.size, "pooled": look.total and vars(look.total)}
        else:
            held.append(name)
    by_precision = any(each.plan.by_precision for each in view.endpoints[1:])
    width = 3 if any(row[2] != fmt.ABSENT for row in rows) else 2
    table = Table(
        f"The further endpoints{'' if shown else ', with the information on each'}: all patients together.",
        ["Endpoint", "All patients", f"Share of planned {'size' if by_precision else 'information'}"][:width],
        [row[:width] for row in rows],
        key="pooled-endpoints-table",
    )
    return Group(
        table if rows else None,
        Note(f"This report has no pooled figure for {fmt.listed(held)}.") if held else None,
        values={"results": {"endpoints": values}} if values else {},
    )


def _holds_back_deaths(view: PooledTrial) -> bool:
    if (data := view.whole.data) is None or view.cohort is None or shows_fates(view.whole):
        return False
    subjects, events = data.subjects, data.adverse_events
    return bool(subjects.death_date or subjects.died or subjects.disposition or (events and events.fatal))


def open_summary(view: PooledTrial) -> Block:
    """The open report's summary page."""
    look, planned, entries = view.now, view.target, []
    if look.cohort:
        others = look.cohort.all_randomised > look.cohort.count
        beneath = f"of {look.cohort.all_randomised:,} enrolled" if others else ""
        entries.append(
            (f"Patients {'in this report' if others else 'enrolled'}", fmt.number(look.cohort.count), beneath)
        )
    elif look.total and look.total.n is not None:
        entries.append(("Patients enrolled", fmt.number(look.total.n + look.total.pending), ""))
    if look.size is not None:
        target = f"of {planned:,} planned" if planned else ""
        entries.append(
            (f"{fmt.capitalised(words_of(view).unit)} {words_of(view).counted_as}", fmt.number(look.size), target)
        )
    if look.size is not None and planned and not view.plan.by_precision:
        entries.append(("Information", fmt.share(look.size, planned), "of the target"))
    follow_up = "No data on individual patients were supplied, so how complete it is cannot be told."
    if look.cohort:
        follow_up = "This report does not show how complete or up to date it is."
    safety = not_supplied_sentence(view)
    if not view.study.report.open.safety:
        safety = "This is kept for the closed report, so nothing here shows whether there is cause for concern."
    else:
        if said := safety_sentence(view):
            safety = said if view.review and view.review.events else f"{said} No data on adverse events were supplied."
        if _holds_back_deaths(view):
            safety += " Deaths are kept for the closed report, since they could tell the outcome."
    parts: dict[str, list[str | None]] = {
        "Accrual.": [accrual_sentence(view), _closed_arms(view)],
        "Progress.": [_information_sentence(view), _projection_sentence(view)],
        "Follow-up.": [completeness_sentence(view) or follow_up],
        "Safety.": [safety],
    }
    blind = (
        "This report holds no result on the primary endpoint."
        if words_of(view).one_arm
        else "This report holds nothing that compares the arms, so it cannot show that a treatment works or is safe."
    )
    return panel(
        "results",
        "Results: the conduct of the trial",
        tiles(*entries) if entries else None,
        *(Note(" ".join(filter(None, texts)), lead) for lead, texts in parts.items() if any(texts)),
        Note(blind),
    )


def information(view: PooledTrial) -> Block:
    """Information against its target at each look, and the pooled outcome if the trial file asks for it."""
    words, planned, look = words_of(view), view.target, view.now
    sentence, shown = _information_sentence(view), view.study.report.open.outcomes and not words.one_arm
    share, held = ("Share of planned size", "size") if view.plan.by_precision else ("Share of plan", "information")
    columns = ["Look", "Cut-off", fmt.capitalised(words.unit), share, "Decision"]
    rows = [
        [
            str(number),
            fmt.short_date(past.spec.cutoff) if past.spec.cutoff else fmt.ABSENT,
            fmt.number(past.size),
            fmt.share(past.size, planned or 0) if past.size is not None else fmt.ABSENT,
            "This look" if past is look else (past.spec.decision or "not recorded").capitalize(),
        ]
        for number, past in enumerate(view.looks, 1)
    ]
    if len(view.whole._treatments) > 1:
        for cells in (columns, *rows):
            del cells[3]
    unit = words.time_unit if look.cohort and look.cohort.outcomes else ""
    pooled = outcome_rows(words, [look.total], unit) if look.total else []
    totals = vars(look.total) if look.total else None
    if totals and (sample := look.sample):
        pooled, totals = pooled + words.sample_rows([sample]), totals | words.scale.measure.sample_values(sample)
    why = "With one arm it would be the result." if words.one_arm else "It is kept for the closed report."
    return Group(
        Finding(sentence) if sentence else None,
        Table(f"The looks held, with the {held} at each.", columns, rows, key="history-table"),
        Table(f"{view.study.endpoint.name}: all patients together.", ["", "All patients"], pooled) if pooled else None,
        None if shown else omitted("The outcome", why, "" if words.one_arm else "report.open.outcomes: true"),
        _further_endpoints(view),
        values={"results": {"size": look.size, "pooled": totals}},
    )
