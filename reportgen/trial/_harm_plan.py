"""What a rule for harm does as planned: the effects that cross it, and its cost in power."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from reportgen.stats._numerics import Array
from reportgen.trial._model import PRIMARY, Question
from reportgen.trial._narrowing import lender_of
from reportgen.trial._plan import Plan


def planned_size(plan: Plan, every: Sequence[Plan]) -> int | None:
    """Its own; or, for an endpoint that is measured on all the same patients, that of the one that it follows."""
    if size := plan.size or plan.spec.size:
        return size
    whole, (endpoint, arm) = plan.study._whole, plan.study._question
    followed = Question(lender_of(whole, endpoint) or PRIMARY, arm)
    if (other := next((each for each in every if each.study._question == followed), None)) is None:
        return None
    is_part = any(key in whole.endpoints and whole.endpoints[key].population for key in (endpoint, followed.endpoint))
    by_events = plan.scale.measure.size_counts_events or other.scale.measure.size_counts_events
    return None if is_part or by_events else other.size


def harm_z(plan: Plan) -> Array:
    """At each planned look, against no effect."""
    assert plan.harm_design is not None
    return -plan.harm_design.boundaries.efficacy


def harm_effects(plan: Plan, size: int | None) -> Array | None:
    """The estimates that would just cross, on the internal scale, by the variance when the arms are alike."""
    measure = plan.scale.measure
    alike = plan.spec.model_copy(update={"null_value": None, "alternative": measure.no_effect})
    if size is None or (variance := measure.unit_variance(alike)) is None:
        return None
    return plan.scale.no_effect + harm_z(plan) * np.sqrt(variance / (size * np.array(plan.spec.timing)))


def power_lost(plan: Plan) -> float | None:
    """At the alternative, if the trial always stopped when this endpoint crossed its boundary for harm."""
    if (design := plan.effect_design) is None or plan.harm_design is None or plan.alternative is None:
        return None
    bounds = design.boundaries
    from_the_null = harm_z(plan) + design._drifts(plan.scale.no_effect) * np.sqrt(bounds.fractions)
    from_the_null[-1] = -np.inf  # at the end, there is nothing left to stop
    obeyed = replace(bounds, harm=np.minimum(from_the_null, bounds.efficacy))
    drift = float(design._drifts(plan.alternative)[0])
    return max(bounds._power(drift) - obeyed._power(drift), 0.0)


def planned_share(plan: Plan) -> float:
    """Of the cases, with no effect, in the arm where an excess means harm: control's, if the event is a good one."""
    share = plan.spec.allocation / (1 + plan.spec.allocation)
    return share if plan.scale.sign < 0 else 1 - share
