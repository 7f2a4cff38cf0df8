"""The result of comparing two arms."""

import math
from dataclasses import dataclass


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
    """

    estimate: float | None = None
    se: float | None = None
    z: float | None = None
    information: float | None = None
    estimator: str = ""
    test: str = ""
    obstacle: str = ""


def wald(estimate: float, variance: float, null: float, estimator: str) -> Comparison:
    if not (math.isfinite(estimate) and 0 < variance < math.inf):
        return Comparison(estimator=estimator, test="Wald test", obstacle="the outcomes do not vary within the arms")
    se = math.sqrt(variance)
    return Comparison(estimate, se, (estimate - null) / se, 1 / variance, estimator, "Wald test")
