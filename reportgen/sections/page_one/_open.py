"""Page one of the open report. Each function here sees the pooled view alone."""

from reportgen.analysis import PooledTrial, shows_disposition
from reportgen.blocks import Block, Note, panel, tiles
from reportgen.blocks import format as fmt
from reportgen.sections._views import words_of
from reportgen.sections.results._accrual import accrual_sentence, information_sentence, milestones
from reportgen.sections.results._patients import completeness_sentence
from reportgen.sections.results._safety._overview import not_supplied_sentence, safety_sentence


def _projection_sentence(view: PooledTrial) -> str | None:
    found = view.projection
    dated = (
        [f"the {name.lower()} in about {fmt.month(day)}" for name, _, day in milestones(found) if day] if found else []
    )
    return f"At the present rate, expect {fmt.listed(dated)}." if dated else None


def _closed_arms(view: PooledTrial) -> str | None:
    """The view knows of none unless the trial file allows it."""
    arms, said = view.whole.treatment_arms, []
    for key, arm in arms.items():
        numbers = [number for number, look in enumerate(view.whole.looks, 1) if key in look.dropped]
        if numbers:
            said.append(f"{arm.name} was dropped after look {numbers[0]}.")
        elif arm.closed and view.cutoff and arm.closed < view.cutoff:
            said.append(f"{arm.name} closed on {fmt.date(arm.closed)}.")
    return " ".join(said) or None


def _holds_back_deaths(view: PooledTrial) -> bool:
    if (data := view.whole.data) is None or view.cohort is None or shows_disposition(view.whole):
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
        "Progress.": [information_sentence(view), _projection_sentence(view)],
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
