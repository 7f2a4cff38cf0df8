"""The result of comparing two arms, and whether it differs between independent subgroups."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from scipy.special import chdtrc, ndtri, stdtr, stdtrit

from reportgen.stats._numerics import Z_95, threshold

# A score test against any effect: its z, which is NaN where nothing varies, and its information.
Score = Callable[[float], tuple[float, float]]
Term = Literal["strata", "covariates"]
_FURTHEST = 12.0


@dataclass(frozen=True)
class Arm:
    """What is known of one arm. Each estimator checks the parts that it uses.

    Args:
        n: The patients with a known outcome.
        events: Those of them who had the event or, for a rate, the events in all.
        mean: The mean of a measurement.
        sd: Its standard deviation.
        exposure: The time at risk in all.
        pending: The patients still to have an outcome.
        counts: The patients at each level of an ordered scale.

    Example:
        >>> Arm(n=40, events=12).events
        12
    """

    n: int | None = None
    events: int | None = None
    mean: float | None = None
    sd: float | None = None
    exposure: float | None = None
    pending: int = 0
    counts: tuple[int, ...] | None = None  # at each level of an ordered scale


@dataclass(frozen=True)
class Fit:
    """Treatment minus control on the analysis scale, which is the log for a ratio.

    `z` tests the null value and has the sign of the difference. `information` belongs to `z`: for a score test
    it is not one over `se` squared. Whatever cannot be computed is None, and `obstacle` says why.
    `z_against` gives the same statistic against any effect; without it, that is Wald's straight line.
    `interval` is the 95% one where that is not Wald's, and `tails` are an exact test's chances of a result as high
    and as low. Where covariates change the estimate but not the test, `unadjusted` is the test's own estimate,
    and `unadjusted_estimator` made it; its interval is `interval` or, failing that, `unadjusted_interval`.
    `allows_for` is what `estimate` was fitted with. `freedom` is a t test's, and `fisher_p` is two-sided.
    """

    estimate: float | None = None
    se: float | None = None
    z: float | None = None
    information: float | None = None
    estimator: str = ""
    test: str = ""
    obstacle: str = ""
    by_score: bool = False
    interval: tuple[float, float] | None = None
    tails: tuple[float, float] | None = None
    unadjusted: float | None = None
    z_against: Callable[[float], float] | None = field(default=None, repr=False, compare=False)
    unadjusted_estimator: str | None = None
    allows_for: tuple[Term, ...] = ()
    unadjusted_interval: tuple[float, float] | None = None
    unadjusted_inverts_test: bool = False
    freedom: float | None = None
    fisher_p: float | None = None
    wald_is_sound: bool = False  # `interval` takes its place only so as to agree with the test
    textbook: tuple[str, float] | None = None  # the name and z of the usual test, where another took its place
    recipe: str = ""  # how to repeat a test whose name does not say enough

    @property
    def wald_interval(self) -> tuple[float, float] | None:
        if self.estimate is None or self.se is None:
            return None
        return self.estimate - Z_95 * self.se, self.estimate + Z_95 * self.se

    @property
    def test_allows_for(self) -> tuple[Term, ...]:
        if self.unadjusted_estimator is None:
            return self.allows_for
        return tuple(term for term in self.allows_for if term != "covariates")


def effect_where(fit: Fit, z: float, null: float) -> float | None:
    """The effect against which the statistic would be `z`: infinite if there is none, and None with no statistic.

    The search sets out from the null value, so the answer is always on the side of it that the test says.
    """
    if (statistic := fit.z_against) is None:
        return None if fit.estimate is None or fit.se is None else fit.estimate - z * fit.se
    step = fit.se or (min(fit.information**-0.5, 1.0) if fit.information else 0.01)
    return threshold(lambda effect: z - statistic(effect), null, step, doublings=40)


def with_score_test(
    fit: Fit, score: Score, null: float, test: str, *, limit: float = 25.0, empty_cell: bool = False
) -> Fit:
    """The same estimate, tested by a score, whose effects lie within `limit` of zero.

    Against a margin, or where Wald's interval is absent, untrustworthy or at odds with the test, the interval
    inverts the test.
    """
    z, information = score(null)
    fit = replace(fit, z=None, information=None, test=test, by_score=True)
    if math.isfinite(z):
        fit = replace(fit, z=z, information=information)
    elif fit.estimate is None:
        return fit

    def z_against(effect: float) -> float:
        found = score(min(max(effect, -limit), limit))[0]
        return found if math.isfinite(found) else 0.0

    fit = replace(fit, z_against=z_against)
    if null or empty_cell or fit.se is None:
        return with_inverted_test(fit, null)
    if _wald_disagrees(fit, null):
        return replace(with_inverted_test(fit, null), wald_is_sound=True)
    return fit


def _wald_disagrees(fit: Fit, null: float) -> bool:
    """Whether Wald's interval fails to put the null value on the side that the test does."""
    if (ends := fit.wald_interval) is None:
        return True
    return fit.z is not None and (ends[0] > null, ends[1] < null) != (fit.z > Z_95, fit.z < -Z_95)


def with_inverted_test(fit: Fit, null: float) -> Fit:
    """The 95% interval that holds the effects which the test does not reject."""
    low, high = (effect_where(fit, z, null) or 0.0 for z in (Z_95, -Z_95))
    return replace(fit, interval=(low, high))


def with_estimate(tested: Fit, model: Fit) -> Fit:
    """A score test that takes no covariates, with the estimate of a model that does."""
    return replace(
        tested,
        estimate=model.estimate,
        se=model.se,
        estimator=model.estimator,
        obstacle=model.obstacle,
        unadjusted=tested.estimate,
        unadjusted_estimator=tested.estimator,
        unadjusted_interval=tested.interval or tested.wald_interval,
        unadjusted_inverts_test=tested.interval is not None,
    )


def wald(estimate: float, variance: float, null: float, estimator: str) -> Fit:
    if not (math.isfinite(estimate) and 0 < variance < math.inf):
        return Fit(estimator=estimator, test="Wald test", obstacle="the outcomes do not vary within the arms")
    se = math.sqrt(variance)
    return Fit(estimate, se, (estimate - null) / se, 1 / variance, estimator, "Wald test")


def with_t_test(fit: Fit, freedom: float, null: float, test: str) -> Fit:
    """Wald's statistic referred to t. Then `z` is the normal quantile of its one-sided p-value."""
    estimate, se = fit.estimate, fit.se
    if estimate is None or se is None:
        return replace(fit, test=test)

    def z_against(effect: float) -> float:
        t = (estimate - effect) / se
        tail = float(stdtr(freedom, -abs(t)))
        # Where the tail is too small for a float, Wallace's approximation is good to about three digits.
        z = -float(ndtri(tail)) if tail > 1e-300 else math.sqrt((freedom - 0.5) * math.log1p(t * t / freedom))
        return math.copysign(z, t)

    reach = float(stdtrit(freedom, 0.975)) * se
    interval = estimate - reach, estimate + reach
    return replace(fit, z=z_against(null), test=test, interval=interval, z_against=z_against, freedom=freedom)


def interaction_p(fits: Sequence[Fit]) -> float | None:
    """Wald's test or, where a level has a statistic but no usable estimate, a score test that keeps that level."""
    if any(fit.se is None and fit.z_against for fit in fits):
        return _by_score([fit for fit in fits if fit.z_against])
    usable = np.array([(fit.estimate, fit.se**-2) for fit in fits if fit.estimate is not None and fit.se])
    if len(usable) < 2:
        return None
    estimates, weights = usable.T
    return float(chdtrc(len(usable) - 1, weights @ (estimates - np.average(estimates, weights=weights)) ** 2))


def trend_p(fits: Sequence[Fit]) -> float | None:
    """Of the slope of the estimates on their ranks, weighted by precision. It needs three that are usable."""
    usable = [(rank, fit.estimate, fit.se**-2) for rank, fit in enumerate(fits) if fit.estimate is not None and fit.se]
    if len(usable) < 3:
        return None
    ranks, estimates, weights = np.array(usable).T
    ranks -= np.average(ranks, weights=weights)
    return float(chdtrc(1, (weights @ (ranks * estimates)) ** 2 / (weights @ ranks**2)))


def _by_score(fits: Sequence[Fit]) -> float | None:
    """The sum of the squared statistics, against the common effect that makes it least."""
    if len(fits) < 2:
        return None
    own = np.clip([effect_where(fit, 0.0, 0.0) or 0.0 for fit in fits], -_FURTHEST, _FURTHEST)
    low, high = own.min(), own.max()
    for _ in range(6):
        grid = np.linspace(low, high, 13)
        sums = [sum(fit.z_against(effect) ** 2 for fit in fits if fit.z_against) for effect in grid]
        best = int(np.argmin(sums))
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    return float(chdtrc(len(fits) - 1, sums[best]))
