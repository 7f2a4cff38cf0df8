"""The approximation behind a size and its power, and the power of the test that will really be used."""

from collections.abc import Iterator

from reportgen.analysis import PlannedComparison
from reportgen.blocks import format as fmt
from reportgen.sections._views import words_of
from reportgen.sections._words import Approximation
from reportgen.sections.design._assumed import per_cent, planned_alternative, who_adheres
from reportgen.stats.sequential import Power

_NOTICEABLE = 0.015
_EXACT = Approximation(
    "The exact binomial distribution",
    "Every possible count of events is allowed for, with no approximation.",
    "A'Hern 2001",
)


def approximation(each: PlannedComparison) -> Approximation | None:
    plan = each.plan
    if plan.counts:
        return _EXACT
    if plan.effect_design is None:
        return None
    if plan.has_two_variances:
        assumed = (
            "The test statistic is taken as normal, with one variance under the null value and another under the true "
            f"{plan.scale.measure.label}. Boundaries are shown as effects with the variance under the alternative."
        )
        return Approximation("Farrington and Manning's approximation", assumed, "Farrington 1990")
    return words_of(each).approximation()


def planned_spread(each: PlannedComparison) -> str | None:
    plan = each.plan
    if (plan.spec.dispersion or 1) > 1:
        return f"a variance of {fmt.as_given(plan.spec.dispersion or 1)} times the mean, where chance alone gives 1"
    if plan.size and (plan.spec.dispersion or plan.scale.measure.expects_dispersion):
        return "taken as that of chance alone; if patients differ in their rates, the power is less than stated"
    return None


def planning_facts(each: PlannedComparison) -> Iterator[tuple[str, str]]:
    """What the size assumes of the outcome."""
    spec, words = each.plan.stated, words_of(each)
    yield from words.planned_facts()
    if spec.control_rate:
        yield words.control_rate_name, f"{fmt.as_given(100 * spec.control_rate)}%"
    if spec.control_shares:
        yield "Shares in the control arm", words.by_level(spec.control_shares)
    if spec.sd:
        yield "Standard deviation", f"{fmt.as_given(spec.sd)} between patients"
    if spread := planned_spread(each):
        yield "Spread of the counts", spread
    if spec.control_events:
        yield "Events for each control patient", fmt.as_given(spec.control_events)
    if who := who_adheres(each):
        left = f"; as randomised, the {words.measure} is then {planned_alternative(each)}"
        yield "Adherence", who + left if each.plan.is_diluted else who
    if spec.loss:
        yield "Missing outcomes", f"{per_cent(spec.loss)} of patients"


def own_power(each: PlannedComparison) -> Power | None:
    """Only the design report works it out, since a look has no use for it."""
    return None if each.kind.has_looks else each.plan.test_power


def _test(each: PlannedComparison) -> str:
    binary = each.plan.binary
    if binary and binary.has_beta_rule:
        return "the rule applied to the counts"
    if binary and binary.by_fisher:
        return "Fisher's exact test"
    return words_of(each).own_test


def own_power_fact(each: PlannedComparison) -> str | None:
    """Where it would not be printed as the planned power is."""
    power, planned = own_power(each), each.plan.attained[1]
    if power is None or planned is None or fmt.percent(power.value) == fmt.percent(planned):
        return None
    if abs(power.value - planned) <= 2 * power.error:
        return None
    how = f"simulated, with a standard error of {fmt.number(100 * power.error, 2)} points" if power.error else "exact"
    return f"{fmt.percent(power.value)} by {_test(each)} ({how}), against {fmt.percent(planned)} as planned"


def shortfall(each: PlannedComparison) -> str | None:
    """A warning, where the test has noticeably less power than was planned."""
    power, planned, method = own_power(each), each.plan.attained[1], approximation(each)
    if power is None or planned is None or method is None or planned - power.value <= max(_NOTICEABLE, 2 * power.error):
        return None
    return (
        f"The formula used for planning overstates the power here. Worked out from the test itself, the power is "
        f"{'about ' if power.error else ''}{fmt.percent(power.value)}, not {fmt.percent(planned)}."
    )


def own_power_method(each: PlannedComparison) -> str | None:
    if (power := own_power(each)) is None or each.plan.counts:
        return None
    how = "by seeded simulation" if power.error else "exactly"
    text = f"The power of {_test(each)} is found {how}, at the rounded size and with the same boundaries."
    if each.plan.scale.measure.size_counts_events:
        text += " It takes the time at risk in the two arms to stay in the ratio of the allocation."
    return text
