"""A solved size is solved afresh at every run, so a trial that has begun should write it down."""

from collections.abc import Sequence

from reportgen.errors import InputError
from reportgen.trial._model import PRIMARY, Study
from reportgen.trial._narrowing import _giver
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
    if len(plan.study._whole._treatments) > 1:
        text += " It is the size of one comparison: a treatment and its controls."
    if plan.study._whole._is_simple and (earlier := plan.size_by_one_variance()) not in (None, plan.size):
        text += (
            f" An earlier design report may show {earlier:,} {unit}, as reportgen 0.1.0 solved it from the variance "
            "under the alternative alone. The charter's figure is the one to record, whichever it is."
        )
    return text


def size_reminders(plans: Sequence[Plan]) -> list[str]:
    """One for each endpoint that has had a look. Its arms share the key, so that of the largest size is given."""
    by_endpoint: dict[str, list[Plan]] = {}
    for plan in plans:
        if plan.study.looks:
            by_endpoint.setdefault(plan.study._question.endpoint, []).append(plan)
    largest = (max(arms, key=lambda plan: plan.size or 0) for arms in by_endpoint.values())
    return [text for plan in largest if (text := size_reminder(plan))]


def look_size_key(study: Study, look: int, key: str = "size") -> str:
    """Where the trial file records the size that one comparison had at a look."""
    whole, (endpoint, arm) = study._whole, study._question
    endpoint = _giver(whole, whole.looks[look - 1], endpoint)
    place = f"looks[{look}]" if endpoint == PRIMARY else f"looks[{look}].endpoints.{endpoint}"
    return f"{place}.treatments.{arm}.{key}" if whole.trial.treatments else f"{place}.{key}"


def size_reminder_for(study: Study) -> str | None:
    sized = [
        spec.design.size is not None or (spec.design.alternative is None and not spec.same_as)
        for spec in study.endpoints.values()
    ]
    if not study.looks or (study.design.size is not None and all(sized)):
        return None
    try:
        return " ".join(size_reminders(first_plans(study))) or None
    except InputError:
        return None  # a design that cannot be solved is reported where the trial is vetted
