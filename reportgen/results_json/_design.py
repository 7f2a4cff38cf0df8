"""`design`: the trial as planned."""

import math
from dataclasses import asdict

from reportgen.analysis import PlannedComparison, PlannedTrial, planned_accrual_rule, planned_events, with_reestimation
from reportgen.stats.predictive import CountPlan
from reportgen.stats.sequential import scales
from reportgen.trial import PRIMARY, Calendar, Level, Plan, Recruitment, date_at, whole_patients

Values = dict[str, object]


def design_values(trial: PlannedTrial) -> Values:
    """The first comparison's keys, then those of the whole trial, then each comparison's."""
    first = trial.as_planned[0]
    values = _comparison_values(trial, first) | _calendar_values(trial.calendar)
    if not trial.kind.has_looks and (candidates := first.plan.candidates()):
        values["candidates"] = {
            name: _candidate_values(plan) | _recruitment_values(trial.candidate_recruitments[name])
            for name, plan in candidates.items()
        }
    of_the_trial = {} if trial.kind.has_looks else _recruitment_values(trial.recruitment) | _scenario_values(trial)
    if trial.whole.is_one_comparison:
        return values | of_the_trial
    listed: dict[str, Values] = {}
    for each in trial.as_planned:
        own = values if each is first else _comparison_values(trial, each)
        listed.setdefault(each.question.endpoint, {})[each.question.arm] = own | _place_among_several(each)
    return values | of_the_trial | {"total_size": trial.total_size, "comparisons": listed}


def endpoint_values(comparison: PlannedComparison) -> Values:
    return comparison.study.endpoint.model_dump() | {"null_value": comparison.plan.scale.null_value}


def _comparison_values(trial: PlannedTrial, comparison: PlannedComparison) -> Values:
    plan = comparison.plan
    values = _size_and_errors(plan) | {
        "sides": plan.sides,
        "inflation": plan.design and plan.design.inflation,
        "handicap": plan.handicap,
    }
    if not trial.kind.has_looks:
        values |= _operating_values(trial, comparison)
    if trial.kind.is_pooled:
        return values
    if plan.counts:
        values["boundaries"] = _count_boundaries(plan.counts)
        values["successes_needed"] = plan.counts.planned.efficacy[-1]
    else:
        values["boundaries"] = _z_boundaries(trial, comparison)
    if plan.harm_design:
        values["harm"] = {"false_alarm": comparison.harm_false_alarm, "power_lost": comparison.power_lost_to_harm}
    elif plan.spec.harm:
        values["harm"] = {"splits": [asdict(split) for split in comparison.harm_splits]}
    return values


def _size_and_errors(plan: Plan) -> Values:
    (alpha, power), (null, alternative) = plan.attained, plan.expected_sizes
    return {
        "size": plan.size,
        "alpha": alpha,
        "power": power,
        "expected_size_null": null,
        "expected_size_alternative": alternative,
    }


def _candidate_values(plan: Plan) -> Values:
    return _size_and_errors(plan) | {
        "efficacy_z": plan.design and plan.design.boundaries.efficacy,
        "futility_z": plan.design and plan.design.boundaries.futility,
    }


def _recruitment_values(found: Recruitment) -> Values:
    values: Values = {"randomise": found.by_arm} if found.by_arm else {}
    if found.looks:
        values |= {
            "timeline": [asdict(look) | {"date": look.date and look.date.isoformat()} for look in found.looks],
            "expected_recruited_null": found.expected_null,
            "expected_recruited_alternative": found.expected_alternative,
        }
    return values


def _scenario_values(trial: PlannedTrial) -> Values:
    """A power that was sought has a key of its own, since `power` is that at the chosen size."""
    if trial.scenarios is None:
        return {}
    rows = [
        {"target_power" if key == "power" else key: value for key, value in row.values.items()}
        | {"size": row.size, "power": row.power, "problem": row.problem}
        for row in trial.scenarios.rows
    ]
    return {"scenarios": rows, "alternative_as_randomised": trial.first.plan.spec.alternative}


def _operating_values(trial: PlannedTrial, comparison: PlannedComparison) -> Values:
    """These take long, so only a design report has them, and only for a primary comparison."""
    if comparison.role != "primary":
        return {"test_power": None, "test_power_error": None}
    plan, power = comparison.plan, comparison.plan.test_power
    values: Values = {"test_power": power and power.value, "test_power_error": power and power.error}
    if found := with_reestimation(plan, plan.alternative):
        values["reestimation"] = {"power": found.power, "expected_size": found.expected_size}
    if rule := planned_accrual_rule(plan):
        values["stop_accrual"] = {
            "alpha": rule.alpha,
            "power": rule.alternative and rule.alternative.power,
            "expected_size_null": rule.null.expected_size,
            "expected_size": rule.alternative and rule.alternative.expected_size,
        }
    if trial.has_several:
        return values
    if plan.binary and plan.spec.control_rate is not None and plan.effect_design:
        effects, crossing = plan.on_counts
        values["on_counts"] = [
            {
                "effect": plan.scale.natural(effect),
                "power": power,
                "error": plan.binary.standard_error(power),
                "expected_size": fraction * plan.binary.size,
            }
            for effect, power, fraction in zip(effects, crossing.power, crossing.expected_fraction, strict=True)
        ]
    if cut_offs := comparison.futility_cut_offs:
        values["cut_offs"] = [asdict(cut_off) for cut_off in cut_offs]
    return values


def _place_among_several(comparison: PlannedComparison) -> Values:
    values: Values = {
        "endpoint": endpoint_values(comparison) | {"role": comparison.role},
        "treatment": comparison.study.trial.treatment,
    }
    if comparison.is_hypothesis:
        first, most = comparison.levels
        values |= {"first": _level_values(first), "most": _level_values(most)}
    return values


def _level_values(level: Level | None) -> Values:
    if level is None:
        return {"alpha": 0.0, "power": None, "efficacy_z": None}
    return {"alpha": level.alpha, "power": level.power, "efficacy_z": level.design and level.design.boundaries.efficacy}


def _calendar_values(calendar: Calendar | None) -> Values:
    if calendar is None:
        return {}
    return {
        "patients": calendar.patients,
        "calendar": {
            "patients_per_comparison": calendar.patients_compared,
            "accrual_months": calendar.intake.months,
            "months": calendar.end,
        },
    }


def _no_boundary_on_z() -> Values:
    return dict.fromkeys(("efficacy_z", "efficacy_effect", "futility_z", "futility_effect"))


def _count_boundaries(counts: CountPlan) -> list[Values]:
    return [
        {
            "size": size,
            "fraction": size / counts.size,
            "alpha_spent": spent,
            **_no_boundary_on_z(),
            "efficacy_events": planned_events(counts, index, "efficacy"),
            "futility_events": planned_events(counts, index, "futility"),
        }
        for index, (size, spent) in enumerate(zip(counts.sizes, counts.alpha_spent, strict=True))
    ]


def _z_boundaries(trial: PlannedTrial, comparison: PlannedComparison) -> list[Values]:
    """Each planned look, with its date if there is a calendar, and with the boundary of any rule for harm."""
    plan = comparison.plan
    entries = _stopping_rule_boundaries(plan)
    if trial.calendar and comparison.question.endpoint == PRIMARY:
        for entry, fraction in zip(entries, plan.spec.timing, strict=False):
            entry |= _expected_time(trial.calendar, fraction * (plan.size or 0))
    if plan.harm_design is None:
        return entries
    harm_looks = trial.harm_looks(comparison)
    entries = entries or [_no_boundary_on_z() | {"alpha_spent": None} for _ in harm_looks]
    for entry, look in zip(entries, harm_looks, strict=True):
        entry |= {
            "size": look.size,
            "fraction": look.fraction,
            "harm_z": look.z,
            "harm_effect": look.effect,
            "false_alarm": look.false_alarm,
        }
    return entries


def _stopping_rule_boundaries(plan: Plan) -> list[Values]:
    design = plan.design
    if design is None or plan.size is None:
        return []
    spent = scales.cumulative_alpha(design, design.boundaries)
    entries: list[Values] = [
        {"size": fraction * plan.size, "fraction": fraction, "alpha_spent": alpha}
        for fraction, alpha in zip(design.boundaries.fractions.tolist(), spent, strict=True)
    ]
    for kind in ("efficacy", "futility", "harm"):
        bounds, effects = getattr(design.boundaries, kind), scales.effects_at(design, kind).tolist()
        for entry, z, effect in zip(entries, bounds, effects, strict=True):
            is_known = plan.unit_variance and math.isfinite(effect)
            entry |= {f"{kind}_z": z, f"{kind}_effect": plan.scale.natural(effect) if is_known else None}
    return entries


def _expected_time(calendar: Calendar, events: float) -> Values:
    month = calendar.month_of(events)
    return {
        "month": month,
        "date": calendar.start and date_at(calendar.start, month).isoformat(),
        "patients": whole_patients(calendar.intake.by(month)),
    }
