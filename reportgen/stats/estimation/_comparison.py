"""The result of comparing two arms."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace


@dataclass(frozen=True)
class Arm:
    """What is known of one arm. `n` counts patients with a known outcome; `pending`, those still to have one."""

    n: int | None = None
    events: int | None = None
    mean: float | None = None
    sd: float | None = None
    exposure: float | None = None
    pending: int = 0


@dataclass(frozen=True)
class Comparison:
    """Treatment minus control on the analysis scale, which is the log for a ratio.

    `z` tests the null value and has the sign of the difference. `information` belongs to `z`: for a score test
    it is not one over `se` squared. Whatever cannot be computed is None, and `obstacle` says why.
    `interval` is the 95% one where that is not Wald's, and `tails` are an exact test's chances of a result as high
    and as low. `z_against` gives the statistic against any effect; without it, that is a straight line.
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
    z_against: Callable[[float], float] | None = field(default=None, repr=False, compare=False)


def with_score_test(fit: Comparison, z: float, information: float, test: str) -> Comparison:
    """The same estimate, tested by a score. Where nothing varies, `z` is not finite and there is no test."""
    if not math.isfinite(z):
        return replace(fit, z=None, information=None, test=test, by_score=True)
    return replace(fit, z=z, information=information, test=test, by_score=True)


def wald(estimate: float, variance: float, null: float, estimator: str) -> Comparison:
    if not (math.isfinite(estimate) and 0 < variance < math.inf):
        return Comparison(estimator=estimator, test="Wald test", obstacle="the outcomes do not vary within the arms")
    se = math.sqrt(variance)
    return Comparison(estimate, se, (estimate - null) / se, 1 / variance, estimator, "Wald test")
