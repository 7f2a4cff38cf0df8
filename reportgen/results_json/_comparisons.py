"""`results`, and each of `results.comparisons`: a comparison's estimate, its standing and its monitoring."""

from dataclasses import asdict

from reportgen.analysis import (
    Analysis,
    Comparison,
    Look,
    Request,
    Standing,
    TippingShift,
    TrialAtLook,
    Variant,
    accrual_finding,
    power_as_seen,
    reestimate,
)
from reportgen.analysis.monitoring import HarmMonitor, Monitor, Split
from reportgen.results_json._safety import measurements_values
from reportgen.stats.estimation import Arm
from reportgen.trial import Scale

Values = dict[str, object]

_KINDS = ("efficacy", "futility", "harm")
_NO_P_VALUES = {"sequential_p": None, "adjusted_p": None}


def comparisons_values(trial: TrialAtLook) -> Values:
    """The first comparison's keys, and with several, each one's under its endpoint and arm."""
    first = comparison_values(trial.first) | _analyses_values(trial, trial.first)
    if trial.is_safety_review and (cutoff := trial.whole.looks[-1].cutoff):  # it has no result to bear the date
        first["cutoff"] = cutoff.isoformat()
    if trial.whole.is_one_comparison:
        return first
    listed: dict[str, Values] = {}
    for each in trial.comparisons:
        # Format 1 repeats the trial's measurements under its first comparison.
        own = first | measurements_values(trial.review) if each is trial.first else comparison_values(each)
        place = _place_among_several(each, has_p_values=trial.procedure_has_p_values)
        listed.setdefault(each.question.endpoint, {})[each.question.arm] = own | place | _analyses_values(trial, each)
    if trial.kind.holds_verdicts:
        return first | {"guideline_met": trial.standing.guideline_met, "comparisons": listed}
    return first | {"comparisons": listed}


def comparison_values(comparison: Comparison) -> Values:
    values = _estimate_values(comparison)
    if comparison.role == "primary" and comparison.subgroups:
        values["subgroups"] = _subgroup_values(comparison)
    if not comparison.kind.holds_verdicts:
        return values
    values["standing"] = _standing_values(comparison.standing)
    values |= _boundary_values(comparison)
    if comparison.kind.has_ended:
        return values | {"adjusted": _adjusted_values(comparison.monitoring)}
    return values | _conditional_power_values(comparison)


def _analyses_values(trial: TrialAtLook, comparison: Comparison) -> Values:
    variants = trial.variants_for(comparison) if isinstance(trial, Analysis) else []
    return {"analyses": {variant.key: variant_values(variant) for variant in variants}} if variants else {}


def requested_values(request: Request) -> Values:
    """Where an entry of `analyses` would be, and with no test."""
    first: Values = {}
    listed: dict[str, Values] = {}
    for variant in request.variants:
        own: Values = {"analyses": {request.key: variant_values(variant) | {"p": None, "changes_conclusion": None}}}
        listed.setdefault(request.spec.endpoint, {})[variant.main.question.arm] = own
        if variant.main is request.analysis.first:
            first = own
    return first if request.analysis.whole.is_one_comparison else first | {"comparisons": listed}


def variant_values(variant: Variant) -> Values:
    look = variant.look
    return {
        "measure": variant.study.endpoint.measure,
        "estimate": look and look.natural_estimate,
        "se": look and look.se,
        "ci": look and look.natural_model_interval,
        "p": look and (look.model_p if look.has_two_analyses else look.p),
        "size": look and look.known_size,
        "changes_conclusion": variant.changes_conclusion,
    } | ({"tipping_shift": variant.tipping.shift} if isinstance(variant.tipping, TippingShift) else {})


def _place_among_several(comparison: Comparison, *, has_p_values: bool) -> Values:
    look, verdict = comparison.now, comparison.verdict
    values: Values = {"look": look.number if look.analysed else None}
    if comparison.kind.holds_verdicts:
        values["multiplicity"] = verdict and {"rejected": verdict.rejected, **asdict(verdict)}
        if verdict and not has_p_values:
            values["multiplicity"] = {"rejected": verdict.rejected, **asdict(verdict), **_NO_P_VALUES}
    if look.cohort and look.cohort.outcomes:
        values["missing_outcomes"] = int(look.cohort.outcomes.missing.sum())
    return values


def _natural(scale: Scale, effect: float | None) -> float | None:
    return None if effect is None else scale.natural(effect)


def _natural_range(scale: Scale, ends: tuple[float, float] | None) -> tuple[float, float] | None:
    return None if ends is None else scale.natural_range(ends)


def _standing_values(standing: Standing) -> Values:
    return {
        "claim": standing.claim,
        "aim": standing.aim,
        "boundary": standing.boundary,
        "look": standing.look and standing.look.number,
        "worse": standing.worse,
    }


def _estimate_values(comparison: Comparison) -> Values:
    look, scale = comparison.now, comparison.plan.scale
    values: Values = {
        "measure": comparison.study.endpoint.measure,
        "cutoff": look.cutoff and look.cutoff.isoformat(),
        "size": look.known_size,
        "control": _arm_values(look, look.control, treated=False),
        "treatment": _arm_values(look, look.treatment, treated=True),
        "estimate": look.natural_estimate,
        "se": look.se,
        "ci": look.spec.nominal_ci or _natural_range(scale, look.interval),
        "unadjusted_estimate": _natural(scale, look.unadjusted),
        "model_ci": look.spec.nominal_ci or _natural_range(look.scale, look.interval_apart_from_test),
        "z": look.z,
        "p": look.p,
        "p_one_sided": look.p_one_sided,
        "model_p": look.model_p,
    }
    if look.fit.fisher_p is not None:
        values["fisher_p"] = look.fit.fisher_p
    if look.proportionality:
        values["proportional_hazards"] = asdict(look.proportionality)
    if look.sample and (outcome := comparison.study.outcome_spec):
        values |= scale.measure.model_values(look.sample, outcome.visits)
    if look.cuts:
        values["cuts"] = [
            {
                "from": scale.measure.levels[cut.place],
                "estimate": _natural(scale, cut.estimate),
                "ci": None if cut.fit.z is None else _natural_range(scale, cut.interval),
            }
            for cut in look.cuts
        ]
        values["proportional_odds_p"] = look.uneven_p
    return values


def _arm_values(look: Look, arm: Arm | None, *, treated: bool) -> Values:
    if arm is None:
        return {"n": None, "events": None}
    if look.sample is None:
        return asdict(arm)
    return asdict(arm) | look.scale.measure.sample_values(look.sample.take(look.sample.treated == treated))


def _subgroup_values(comparison: Comparison) -> Values:
    scale, values = comparison.plan.scale, Values()
    for column, found in comparison.subgroups.items():
        if found is None:
            continue
        levels = {
            level.name: {"estimate": _natural(scale, level.estimate), "ci": _natural_range(scale, level.interval)}
            for level in found.levels
        }
        values[column] = {"interaction_p": found.interaction_p, "trend_p": found.trend_p, "levels": levels}
    return values


def _boundary_values(comparison: Comparison) -> Values:
    """Also of a rule that is merely inherited, since programs read these. The standing says whether one counts."""
    monitor, harm, counts = comparison.monitoring, comparison.harm, comparison.plan.counts
    if monitor is None and harm is None:
        return {"boundaries": [], "crossed": None, "repeated_ci": None}
    listed = [look for look in comparison.looks if not look.is_review or (harm and harm.at(look))]
    looks = [_look_values(monitor, harm, look) for look in listed]
    now = looks[-1] if listed[-1] is comparison.now else {}
    values: Values = {"boundaries": looks, "crossed": now.get("crossed"), "repeated_ci": now.get("repeated_ci")}
    if monitor and monitor.last.weighted:
        values["weighted_z"] = monitor.last.weighted.z
    if monitor and counts and counts.is_split:
        values["alpha_attained"] = monitor.alpha_attained
    if harm and comparison.plan.harm_design is None:
        values["case_split"] = _case_split_values(harm)
    return values


def _look_values(monitor: Monitor | None, harm: HarmMonitor | None, look: Look) -> Values:
    reading = harm.at(look) if harm else None
    if monitor:
        values = _look_on_counts(monitor, look) if monitor.plan.counts else _look_on_z(monitor, look)
    else:
        values = {"look": look.number, "size": look.held_size, "fraction": reading and reading.share, "z": look.z}
        for kind in _KINDS:
            values |= {f"{kind}_z": None, f"{kind}_effect": None}
        values |= {"unadjusted_estimate": None, "repeated_ci": None, "crossed": None}
    if reading:
        values |= {
            "harm_z": reading.bound,
            "harm_effect": _natural(look.scale, reading.effect),
            "z_for_harm": reading.z,
        }
        if reading.crossed:
            values["crossed"] = "harm"
    return values


def _look_on_z(monitor: Monitor, look: Look) -> Values:
    plan = monitor.plan
    values: Values = {
        "look": look.number,
        "size": look.held_size,
        "fraction": None if plan.is_open_ended else plan.share_held(look.number, look.held_at),
        "z": look.z,
        "unadjusted_estimate": _natural(plan.scale, look.unadjusted),
    }
    if look.weighted:
        values |= {"weighted_z": look.weighted.z, "fraction": look.weighted.fraction}
    if look.held_information is not None:
        values["information"] = look.held_information
    if plan.is_open_ended and look in monitor.looks:
        values["alpha_spent"] = monitor.alpha_spent_by(look)
    for kind in _KINDS:
        values[f"{kind}_z"] = monitor.bound(look, kind)
        values[f"{kind}_effect"] = _natural(plan.scale, monitor.effect_at(look, kind))
    values["repeated_ci"] = _natural_range(plan.scale, monitor.repeated_interval(look))
    values["crossed"] = monitor.crossed(look)
    return values


def _look_on_counts(monitor: Monitor, look: Look) -> Values:
    return {
        "look": look.number,
        "size": look.size,
        "efficacy_z": None,
        "futility_z": None,
        "efficacy_events": monitor.bound(look, "efficacy"),
        "futility_events": monitor.bound(look, "futility"),
        "crossed": monitor.crossed(look),
    }


def _case_split_values(harm: HarmMonitor) -> Values:
    return {
        "at_look": _split_values(harm.last.split),
        "dated": harm.cases is not None,
        "first_met": _split_values(harm.first_met),
    }


def _split_values(split: Split | None) -> Values | None:
    if split is None:
        return None
    return {
        "cases": split.total,
        "in_arm": split.count,
        "null_share": split.share,
        "p": split.p,
        "needed": split.needed,
        "date": split.day and split.day.isoformat(),
    }


def _conditional_power_values(comparison: Comparison) -> Values:
    if (monitor := comparison.outlook) is None:
        return {"conditional_power": {"null": None, "alternative": None, "trend": None}}
    values: Values = {"conditional_power": monitor.powers()}
    if found := reestimate(comparison):
        values["reestimation"] = {"zone": found.zone, "size": found.size, "restored_power": found.restored}
    if accrual := accrual_finding(comparison):
        values["stop_accrual"] = {
            "met": accrual.is_met,
            "p_success_enrolled": accrual.chance,
            "awaited": accrual.awaited,
        }
    if as_seen := power_as_seen(comparison):
        values["power_as_seen"] = asdict(as_seen)
    if monitor.successes_still_needed is not None and comparison.plan.size:
        values["successes_still_needed"] = monitor.successes_still_needed
    return values


def _adjusted_values(monitor: Monitor | None) -> Values | None:
    if monitor is None or (adjusted := monitor.adjusted) is None:
        return None
    return {
        "look": monitor.last.number,
        "p_one_sided": adjusted.p_one_sided,
        "median_unbiased": _natural(monitor.plan.scale, adjusted.median_unbiased),
        "ci": monitor.plan.scale.natural_range(adjusted.interval),
        "crossed": monitor.crossed(monitor.last),
        "overruled": [{"look": look.number, "boundary": kind} for look, kind in monitor.overruled],
    }
