"""The charter's rule for stopping accrual: what it does to the design, and what it says at a look."""

from dataclasses import dataclass
from typing import Literal

from reportgen.analysis._comparison import Comparison
from reportgen.analysis._power_as_seen import information_of
from reportgen.analysis._success import chance_of_passing
from reportgen.stats import floats
from reportgen.stats.sequential import AccrualStop, accrual_stop, with_accrual_stops
from reportgen.trial import ExpectedLook, Plan, recruitment_of

NotApplied = Literal["none_awaited", "all_enrolled", "no_statistic"]


@dataclass(frozen=True)
class AtEffect:
    """At one true effect, with futility obeyed. Sizes are patients recruited; `plain` is without the rule."""

    effect: float
    chance_stopped: float
    power: float
    expected_size: float
    plain_power: float
    plain_expected_size: float


@dataclass(frozen=True)
class PlannedAccrualRule:
    """`alpha` is the chance of a false claim, on one side. Futility counts towards it only if it is binding."""

    looks: list[tuple[ExpectedLook, AccrualStop | None]]
    alpha: float
    plain_alpha: float
    null: AtEffect
    alternative: AtEffect | None


@dataclass(frozen=True)
class AccrualFinding:
    awaited: int
    chance: float | None = None
    is_met: bool = False
    not_applied: NotApplied | None = None


def planned_accrual_rule(plan: Plan) -> PlannedAccrualRule | None:
    if (rule := plan.spec.stop_accrual) is None or (design := plan.effect_design) is None:
        return None
    recruitment, prior = recruitment_of([plan]), plan.prior_maker.belief(rule.prior)
    interims, recruited = recruitment.looks[:-1], floats([look.recruited for look in recruitment.looks])
    stops: list[AccrualStop | None] = []
    for index, look in enumerate(interims):
        enrolled = plan.spec.timing[index] + look.awaiting / recruitment.total
        applies = look.awaiting and look.recruited < recruitment.total
        stops.append(accrual_stop(design, index, enrolled, prior, rule.probability) if applies else None)

    def at(effect: float) -> AtEffect:
        power, stopped, ends = with_accrual_stops(design.boundaries, stops, float(design.drifts_at(effect)[0]))
        plain = design.crossing(effect)
        plain_size = float(plain.stopping[0] @ recruited)
        return AtEffect(effect, stopped, power, float(ends @ recruited), float(plain.power[0]), plain_size)

    binding = design.as_binding(design.boundaries)
    return PlannedAccrualRule(
        list(zip(interims, stops, strict=True)),
        with_accrual_stops(binding, stops, 0.0)[0],
        binding.power_at(0.0),
        at(0.0),
        None if plan.alternative is None else at(plan.alternative),
    )


def accrual_finding(each: Comparison) -> AccrualFinding | None:
    """Only in the closed report of an interim test at which no boundary is crossed."""
    rule, monitor, look = each.plan.spec.stop_accrual, each.monitoring, each.now
    if rule is None or monitor is None or not each.kind.holds_predictions or each.is_withheld:
        return None
    if not (each.is_current and monitor.last is look and monitor.has_future) or each.standing.boundary:
        return None
    information = information_of(each)
    size, awaited = information.size_with_pending, information.pending
    if not awaited:
        return AccrualFinding(awaited, not_applied="none_awaited")
    if size and size >= (each.plan.size or 0):
        return AccrualFinding(awaited, not_applied="all_enrolled")
    if not (size and look.size and look.information) or look.z is None:
        return AccrualFinding(awaited, not_applied="no_statistic")
    if look.unadjusted is None and look.estimate is not None and look.se:
        estimate, se = look.estimate, look.se
    else:  # the effect that the test sees
        se = look.information**-0.5
        estimate = look.z * se
    posterior = each.plan.prior_maker.belief(rule.prior).update(estimate, se)
    chance = chance_of_passing(look, posterior, look.size / size, monitor.critical_z(size))
    return AccrualFinding(awaited, chance, chance is not None and chance >= rule.probability)
