"""A solved size is solved afresh at every run, so a trial that has begun should write it down."""

from reportgen.errors import InputError
from reportgen.trial._model import Study
from reportgen.trial._plan import Plan, solve_plan


def size_reminder(plan: Plan) -> str | None:
    """For a trial that has held a look."""
    if plan.spec.size is not None or plan.size is None:
        return None
    unit = plan.scale.measure.unit
    text = (
        f"A look has been held, but design.size is not recorded; it is now solved as {plan.size:,} {unit}. "
        "Record the charter's figure as design.size, so that no change of method can move the boundaries."
    )
    if (earlier := plan.size_by_one_variance()) not in (None, plan.size):
        text += (
            f" An earlier design report may show {earlier:,} {unit}, as reportgen 0.1.0 solved it from the variance "
            "under the alternative alone. The charter's figure is the one to record, whichever it is."
        )
    return text


def size_reminder_for(study: Study) -> str | None:
    if not study.looks or study.design.size is not None:
        return None
    try:
        return size_reminder(solve_plan(study))
    except InputError:
        return None  # a design that cannot be solved is reported where the trial is vetted
