"""Doubts about a claim whose figures may all be right: what it was tested among, its rounding, and its period."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal

from scipy.special import ndtri

from reportgen._query import OWN, OWN_VERDICT, Query, Reach
from reportgen.analysis._comparison import Comparison
from reportgen.analysis._look import Look
from reportgen.outcomes import DAYS_IN
from reportgen.trial import Plan

_NUMBERS = dict(zip(("one", "two", "three", "four", "five", "six"), range(1, 7), strict=True)) | {
    "ten": 10,
    "twelve": 12,
}
_COUNT = rf"(?P<count>\d+(?:\.\d+)?|{'|'.join(_NUMBERS)})"
_UNIT = r"(?P<unit>day|week|month|year)"
_UNTIL = r"\b(?:within|by|at|to|through|until|over|in|during)(?: the first)?"
_PERIODS = (
    rf"{_UNTIL} {_COUNT} {_UNIT}s?\b",
    rf"{_UNTIL} {_UNIT} {_COUNT}\b",
    rf"\b{_COUNT}[- ]{_UNIT}\b",
    rf"^{_UNIT}[- ]{_COUNT}\b",
)
# The time is then part of the event's definition, or runs from something other than the start of follow-up.
_NO_PERIOD = re.compile(
    r"confirm|sustain|lasting|persist|gestation|\bage\b|\bold\b|least|landmark"
    r"|(day|week|month|year)s? (of|after|from) (?!random|enrol|inclusion|follow)"
)


def among_several_treatments(comparisons: Sequence[Comparison]) -> Iterator[Query]:
    whole = comparisons[0].whole
    if len(whole.treatment_arms) < 2 or "multiplicity" in whole.design.given_keys():
        return
    shown = [each.question for each in comparisons if each.standing.claim == "shown"]
    yield Query(
        "no-procedure",
        "Several treatments are tested, and it is not stated how the charter allows for their number. The more there "
        "are, the likelier that one passes its test by chance.",
        "Give the charter's design.multiplicity.procedure, which is none if it tests each at the full alpha.",
        gravity=3,
        withholds=tuple(Reach(endpoint, arm) for endpoint, arm in shown),
        answerable=False,
    )


def claim_in_doubt(plan: Plan, look: Look) -> Iterator[Query]:
    yield from _limit_at_null(look)
    yield from _p_against_interval(look)
    yield from _events_after_period(plan, look)


def _limit_at_null(look: Look) -> Iterator[Query]:
    spec, scale = look.spec, look.scale
    if spec.ci is None or spec.estimate is None or look.z is None or not look.se:
        return
    if spec.p is not None and not math.isclose(spec.p, 1 - spec.level):
        return
    lines = [(scale.natural(0.0), look.z)]
    if scale.no_effect and spec.p is None and (look.z_against_no_effect or 0) < 0:
        lines.append((scale.measure.no_effect, look.z_against_no_effect or 0))
    decimals = max(-int(Decimal(repr(number)).normalize().as_tuple().exponent) for number in (spec.estimate, *spec.ci))
    for value, z in lines:
        if not any(math.isclose(limit, value, abs_tol=1e-12) for limit in spec.ci):
            continue
        step = abs(scale.measure.to_analysis(value + 10.0 ** -max(decimals, 0)) - scale.measure.to_analysis(value))
        rounding = step / look.se + abs(abs(z) - float(ndtri((1 + spec.level) / 2)))
        yield Query(
            "limit-at-null",
            "A limit of the confidence interval, as it was given, equals the value that is being tested. Its rounding "
            "hides which side of that value it lies on.",
            "Give the published two-sided p beside this look's estimate, or the ci or p to more digits.",
            gravity=3,
            withholds=(replace(OWN, rounding=rounding),),
            answerable=False,
        )


def _p_against_interval(look: Look) -> Iterator[Query]:
    """A score or an exact test differs a little from the interval's. A one-sided p, or one with no margin, by more."""
    spec, measure = look.spec, look.scale.measure
    if spec.p is None or look.fit.estimate is None or look.z is None or not (spec.se or spec.ci):
        return
    low, high = map(measure.to_analysis, spec.ci) if spec.ci else (0.0, 0.0)
    se = spec.se or (high - low) / (2 * float(ndtri((1 + spec.level) / 2)))
    implied = abs(look.fit.estimate - look.scale.analysis_null) / se
    if abs(abs(look.z) - implied) > 0.3 + 0.1 * implied:
        text = (
            "The p-value given is far from the one that the estimate and its precision give. The test uses the p-value."
        )
        remedy = (
            "A look's p is two-sided, is against design.null_value if there is one, and is no bound such as <0.001."
        )
        yield Query("p-against-interval", text, remedy, gravity=3, withholds=OWN_VERDICT)


def period_named(name: str) -> float | None:
    """The days of follow-up to which an endpoint's name confines it."""
    words = " ".join(name.casefold().replace("\u2011", "-").replace("\u2013", "-").split())
    if _NO_PERIOD.search(words):
        return None
    found = [match for pattern in _PERIODS for match in re.finditer(pattern, words)]
    days = [float(_NUMBERS.get(match["count"], match["count"])) * DAYS_IN[f"{match['unit']}s"] for match in found]
    return max(days, default=None)


def _events_after_period(plan: Plan, look: Look) -> Iterator[Query]:
    measure, outcome, sample = plan.scale.measure, plan.study.outcome_spec, look.sample
    ends_at_horizon = "horizon" in measure.endpoint_keys[0]
    if not (measure.is_timed and outcome and sample) or ends_at_horizon:
        return
    if (days := period_named(plan.study.endpoint.name)) is None:
        return
    # A month or a year may have been counted in whole days, and the day of randomisation as the first.
    limit = (1.01 * days + outcome.day_one) / DAYS_IN[outcome.unit]
    if ((sample.value == 1) & (sample.time > limit)).any():
        yield Query(
            "events-after-period",
            "The endpoint's name confines it to a period, but its analysis counts events that came later.",
            f"To end follow-up there, set data.outcome.censor_at to {days / DAYS_IN[outcome.unit]:.6g}.",
            gravity=3,
            withholds=OWN_VERDICT,
        )
