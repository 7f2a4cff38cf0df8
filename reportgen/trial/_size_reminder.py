"""A solved size is solved afresh at every run, so a trial that has begun should write it down."""

from reportgen.errors import InputError
from reportgen.trial._model import PRIMARY, Study
from reportgen.trial._plan import Plan
from reportgen.trial._procedure import first_plans


def size_reminder(plan: Plan) -> str | None:
    """For a trial that has held a look."""
    if plan.spec.size is not None or plan.size is None:
        return None
    unit, endpoint = plan.scale.measure.unit, plan.study._question.endpoint
    key = "design.size" if endpoint == PRIMARY else f"endpoints.{endpoint}.design.size"
    text = (
        f"A look has been held, but {key} is not recorded; it is now solved as {plan.size:,} {unit}. "
        f"Record the charter's figure as {key}, so that no change of method can move the boundaries."
    )
    if (earlier := plan.size_by_one_variance()) not in (None, plan.size):
        text += (
            f" An earlier design report may show {earlier:,} {unit}, as reportgen 0.1.0 solved it from the variance "
            "under the alternative alone. The charter's figure is the one to record, whichever it is."
        )
    return text


def size_reminder_for(study: Study) -> str | None:
    sized = [spec.design.size is not None or spec.design.alternative is None for spec in study.endpoints.values()]
    if not study.looks or (study.design.size is not None and all(sized)):
        return None
    try:
        reminders = (size_reminder(plan) for plan in first_plans(study) if plan.study.looks)
        return " ".join(dict.fromkeys(filter(None, reminders))) or None
    except InputError:
        return None  # a design that cannot be solved is reported where the trial is vetted
