"""Page one of the open report. Each function here sees the pooled view alone."""

from reportgen.analysis import PooledTrial, patients_entered, shows_disposition
from reportgen.blocks import Block, Note, panel, tiles
from reportgen.blocks import format as fmt
from reportgen.sections._views import words_of
from reportgen.sections.results._accrual import accrual_sentence, information_sentence
from reportgen.sections.results._patients import completeness_sentence
from reportgen.sections.results._safety._overview import not_supplied_sentence, safety_sentence


def _projection_sentence(view: PooledTrial) -> str | None:
    milestones = view.projection.named_milestones if view.projection else []
    dated = [f"the {name.lower()} in about {fmt.month(day)}" for name, _, day in milestones if day]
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


def _tiles(view: PooledTrial) -> Block | None:
    look, planned, words = view.first.now, view.first.target, words_of(view.first)
    entries = []
    if look.cohort and look.cohort.all_randomised > look.cohort.count:
        enrolled = f"of {look.cohort.all_randomised:,} enrolled"
        entries.append(("Patients in this report", fmt.number(look.cohort.count), enrolled))
    elif (entered := patients_entered(view)) is not None:
        entries.append(("Patients enrolled", fmt.number(entered), ""))
    if look.size is not None:
        target = f"of {planned:,} planned" if planned else ""
        entries.append((f"{fmt.capitalised(words.unit)} {words.counted_as}", fmt.number(look.size), target))
        if planned and not view.first.plan.by_precision:
            entries.append(("Information", fmt.share(look.size, planned), "of the target"))
    return tiles(*entries) if entries else None


def _follow_up(view: PooledTrial) -> str:
    if view.cohort is None:
        return "No data on individual patients were supplied, so how complete it is cannot be told."
    return completeness_sentence(view) or "This report does not show how complete or up to date it is."


def _safety(view: PooledTrial) -> str:
    if not view.whole.report.open.safety:
        return "This is kept for the closed report, so nothing here shows whether there is cause for concern."
    text = safety_sentence(view)
    if not text:
        text = not_supplied_sentence(view)
    elif not (view.cohort and view.cohort.adverse_events):
        text += " No data on adverse events were supplied."
    if _holds_back_deaths(view):
        text += " Deaths are kept for the closed report, since they could tell the outcome."
    return text


def open_summary(view: PooledTrial) -> Block:
    """The open report's summary page."""
    parts: dict[str, list[str | None]] = {
        "Accrual.": [accrual_sentence(view), _closed_arms(view)],
        "Progress.": [information_sentence(view), _projection_sentence(view)],
        "Follow-up.": [_follow_up(view)],
        "Safety.": [_safety(view)],
    }
    caution = "This report holds nothing that compares the arms, so it cannot show that a treatment works or is safe."
    if words_of(view.first).one_arm:
        caution = "This report holds no result on the primary endpoint."
    return panel(
        "results",
        "Results: the conduct of the trial",
        _tiles(view),
        *(Note(" ".join(filter(None, texts)), lead) for lead, texts in parts.items() if any(texts)),
        Note(caution),
    )
