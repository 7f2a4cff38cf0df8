"""The keys of `interpretation` that a comparison has if it asks: classes of priors, and a sponsor's decision."""

import math
from typing import Any

from reportgen.analysis import Comparison, Look, PlannedComparison
from reportgen.analysis.beliefs import (
    Beliefs,
    Change,
    SponsorPolicies,
    contaminated,
    partition_at,
    partition_searches,
    prospects,
    sponsor_courses,
    sponsor_policies,
)
from reportgen.stats.decision import Policy

Values = dict[str, Any]

_CHANGED = {"gain": "K", "loss": "L", "prior_sd": "Prior SD"}


def in_depth_values(comparison: PlannedComparison, beliefs: Beliefs) -> Values:
    """Those that the trial file asks for, and the data allow."""
    values: Values
    if isinstance(comparison, Comparison):
        values = {
            "partition": _partition(beliefs, comparison.now),
            "contamination": _contamination(beliefs, comparison.now),
            "decision": _decision_at_look(beliefs, comparison),
        }
    else:
        values = {"partition": _prospects(beliefs), "decision": _decision_before(beliefs, comparison)}
    return {key: value for key, value in values.items() if value is not None}


def _partition(beliefs: Beliefs, look: Look) -> Values | None:
    partition, searches = partition_at(beliefs, look), partition_searches(beliefs, look)
    if partition is None or searches is None:
        return None
    least_share, most_share = partition.inferior_shares or (None, None)
    reach = searches.least_quantile
    return {
        "min_inferior_share": least_share,
        "max_inferior_share": most_share,
        **_null_limits(partition.null_probability_limits),
        "point_null": _null_limits(partition.point_null_limits),
        "least_share_inferior": searches.least_shares[-1],
        "least_share_superior": searches.least_shares[1],
        "least_quantile": [beliefs.plan.scale.natural(end) for end in reach] if reach else None,
        "least_tails_to_accept": searches.tails_to_accept,
    }


def _null_limits(limits: tuple[float, float]) -> Values:
    return {"any_share_below": limits[0], "max_null_probability": limits[1]}


def _prospects(beliefs: Beliefs) -> Values | None:
    if (found := prospects(beliefs)) is None:
        return None
    rows = [
        {"effect": beliefs.plan.scale.natural(effect), "size": size, "p_some_prior": some, "mean_length": length}
        for effect, by_size in found.by_effect
        for size, (some, length) in zip(found.ses, by_size, strict=True)
    ]
    return {"prospects": rows}


def _contamination(beliefs: Beliefs, look: Look) -> list[Values] | None:
    if (found := contaminated(beliefs, look)) is None:
        return None
    return [
        {"weight": weight} | {f"p_{name}": ends for name, ends in bounds.items()} for weight, bounds in found.by_weight
    ]


def _decision_at_look(beliefs: Beliefs, comparison: Comparison) -> Values | None:
    if (courses := sponsor_courses(beliefs, comparison)) is None:
        return None
    return {
        "stages_left": courses.stages_left,
        "stopping": courses.stopping,
        "continuing": courses.gains.get("continue"),
        "adopting_now": courses.adopting,
        "next_group_size": courses.next_group,
        "best": courses.best,
    }


def _decision_before(beliefs: Beliefs, comparison: PlannedComparison) -> Values | None:
    if (sponsor := sponsor_policies(beliefs)) is None:
        return None
    operating, fixed = sponsor.operating, sponsor.fixed
    alternative = beliefs.plan.scale.natural(operating.alternative)
    return _headline(sponsor.policy) | {
        "adopting_now": sponsor.adopting_now,
        "fixed_group": {"size": fixed.first_group_size, **_headline(fixed), "operating": operating.fixed},
        "policy": _policy_rows(sponsor),
        "stages": [{"stages": count} | _headline(policy) for count, policy in sponsor.by_stages.items()],
        "perfect_information": {
            "expected_gain": sponsor.perfect_information,
            "value": sponsor.value_of_perfect_information,
        },
        "operating": {"alternative": alternative, "error": operating.error, **operating.best},
        "sensitivity": [{"change": _name(each, comparison)} | _headline(each.policy) for each in sponsor.changes],
    }


def _headline(policy: Policy) -> Values:
    return {
        "expected_net_gain": policy.expected_net_gain,
        "first_group_size": policy.first_group_size,
        "break_even": policy.break_even,
    }


def _policy_rows(sponsor: SponsorPolicies) -> list[Values]:
    def natural(limit: float) -> float | None:
        return sponsor.beliefs.plan.scale.natural(limit) if math.isfinite(limit) else None

    return [
        {"stage": strip.stage, "size": strip.size, "abandon": natural(strip.abandon), "adopt": natural(strip.adopt)}
        for strip in sponsor.strips()
    ]


def _name(change: Change, comparison: PlannedComparison) -> str:
    """These names are part of the format, whatever a page comes to call them."""
    if change.what != "prior_mean":
        return f"{_CHANGED[change.what]} {'doubled' if change.amount > 1 else 'halved'}"
    scale = comparison.plan.scale
    value = scale.natural(change.amount)
    if comparison.study.endpoint.as_efficacy:
        centre = f"{100 * (1 - value):z.1f}%"
    elif scale.measure.is_ratio:
        centre = f"{value:.2f}"
    else:
        decimals = max(0, 1 - math.floor(math.log10(comparison.precision or 0.1)))
        centre = f"{value:z,.{decimals}f}"
    return f"Prior centred on {centre.replace('-', '−')}"
