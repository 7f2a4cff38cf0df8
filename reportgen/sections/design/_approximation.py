"""The approximation behind a size and its power, and the power of the test that will really be used."""

from collections.abc import Iterator

from reportgen.analysis import PlannedComparison
from reportgen.blocks import format as fmt
from reportgen.sections._views import words_of
from reportgen.stats.sequential import Power

_NOTICEABLE = 0.015

# For each `planning_method` of a measure: its name, what it assumes, and its source.
_METHODS = {
    "normal": (
        "The normal approximation",
        "The estimate of the {measure} is taken as normal{scale}, with a variance that is known and as planned.",
        "Jennison 2000",
    ),
    "last_visit": (
        "The normal approximation at the last visit",
        "The size counts patients seen at the last visit, so more must be enrolled if some will leave. The estimate of "
        "the {measure} is taken as normal, with the planned standard deviation at that visit. No credit is taken for "
        "what earlier visits add.",
        "Jennison 2000",
    ),
    "schoenfeld": (
        "Schoenfeld's approximation",
        "The estimate of the {measure} is taken as normal{scale}, with a variance that depends only on the number "
        "of events and the allocation.",
        "Schoenfeld 1983",
    ),
    "one_variance": (
        "The normal approximation",
        "The estimate of the {measure} is taken as normal{scale}, with the planned variance under the alternative.",
        "Jennison 2000",
    ),
    "horizon": (
        "The normal approximation",
        "The estimate of the {measure} is taken as normal, with the planned variance for every patient. Any loss to "
        "follow-up before the horizon that this variance leaves out lowers the power.",
        "Jennison 2000",
    ),
    "two_variances": (
        "Farrington and Manning's approximation",
        "The test statistic is taken as normal, with one variance under the null value and another under the true "
        "{measure}. Boundaries are shown as effects with the variance under the alternative.",
        "Farrington 1990",
    ),
    "whitehead": (
        "Whitehead's approximation",
        "The estimate of the {measure} is taken as normal{scale}, with a variance that depends on the planned shares "
        "of patients at each level, in both arms together. The odds ratio is taken to be the same at every cut.",
        "Whitehead 1993",
    ),
    "exact": (
        "The exact binomial distribution",
        "Every possible count of events is allowed for, with no approximation.",
        "A'Hern 2001",
    ),
}
_TESTS = {
    "normal": "the t test",
    "whitehead": "the proportional odds score test",
    "last_visit": "the t test of the last visit alone",
    "schoenfeld": "the score test of how the events split between the arms",
    "one_variance": "the score test on the counts",
}


def approximation(each: PlannedComparison) -> tuple[str, str, str] | None:
    """Its name, what it assumes, and its source."""
    plan, measure = each.plan, each.plan.scale.measure
    if plan.effect_design is None and plan.counts is None:
        return None
    method = "two_variances" if plan.has_two_variances else measure.planning_method
    name, text, source = _METHODS["exact" if plan.counts else method]
    if (plan.spec.dispersion or 1) > 1:
        text = text.replace("events and the allocation.", "events, the allocation and the spread of the counts.")
        text += " Counts with twice the variance need twice the events."
    return name, text.format(measure=measure.label, scale=" on the log scale" if measure.is_ratio else ""), source


def _planned_spread(each: PlannedComparison) -> str | None:
    plan = each.plan
    if (plan.spec.dispersion or 1) > 1:
        return f"a variance of {fmt.as_given(plan.spec.dispersion or 1)} times the mean, where chance alone gives 1"
    if plan.size and (plan.spec.dispersion or plan.scale.measure.expects_dispersion):
        return "taken as that of chance alone; if patients differ in their rates, the power is less than stated"
    return None


def planning_facts(each: PlannedComparison) -> Iterator[tuple[str, str]]:
    """What the size assumes of the outcome."""
    spec, words = each.plan.spec, words_of(each)
    yield from words.planned_facts()
    if spec.control_rate:
        yield words.control_rate_name, f"{fmt.as_given(100 * spec.control_rate)}%"
    if spec.control_shares:
        yield "Shares in the control arm", words.by_level(spec.control_shares)
    if spec.sd:
        yield "Standard deviation", f"{fmt.as_given(spec.sd)} between patients"
    if spread := _planned_spread(each):
        yield "Spread of the counts", spread


def own_power(each: PlannedComparison) -> Power | None:
    """Only the design report works it out, since a look has no use for it."""
    return None if each.kind.has_looks else each.plan.test_power


def _test(each: PlannedComparison) -> str:
    binary = each.plan.binary
    if binary and binary.has_beta_rule:
        return "the rule applied to the counts"
    if binary and binary.by_fisher:
        return "Fisher's exact test"
    return _TESTS[each.plan.scale.measure.planning_method]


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
