"""The likelihood of the treatment effect itself, for data too sparse for a normal curve to stand in for it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from reportgen.stats._numerics import Array, Mask, floats
from reportgen.stats.estimation._regression import LogLikelihood
from reportgen.stats.estimation._summaries import Contrast

LogOfEffects = Callable[[Array], Array]

# A penalty too small to move a result. It holds a coefficient that would drift off, as a level with no events does.
_RIDGE = 1e-8
_LONGEST_STEP = 5.0


@dataclass(frozen=True)
class ExactLikelihood:
    """`log` is of effects on the analysis scale, up to a constant. It may have no finite peak. All but t are concave.

    It is to be divided by `dispersion`. `unadjusted_for` is what the estimate allows for and this does not.
    """

    kind: Literal["split", "partial", "profile", "conditional", "t"]
    log: LogOfEffects
    dispersion: float = 1.0
    unadjusted_for: tuple[str, ...] = ()


def split_likelihood(
    events0: ArrayLike, exposure0: ArrayLike, events1: ArrayLike, exposure1: ArrayLike
) -> LogOfEffects:
    """Of a log rate ratio: in each stratum, the treatment's (1) share of the events is binomial."""
    both = (floats(exposure0) > 0) & (floats(exposure1) > 0)
    offsets = np.log(floats(exposure1)[both] / floats(exposure0)[both])

    def log(effects: Array) -> Array:
        odds = effects[:, None] + offsets
        return -np.logaddexp(0, -odds) @ floats(events1)[both] - np.logaddexp(0, odds) @ floats(events0)[both]

    return log


def overdispersion(counts: Array, exposure: Array, treated: Mask) -> float:
    """The variance of patients' counts about their own arm's rate, over Poisson's; at least 1."""
    expected = np.zeros(len(counts))
    for arm in (treated, ~treated):
        expected[arm] = exposure[arm] * counts[arm].sum() / exposure[arm].sum()
    return max(float(((counts - expected) ** 2).sum() / counts.sum()), 1.0) if counts.any() else 1.0


def _binomial(linked: Array, events: Array, n: Array, contrast: Contrast) -> tuple[Array, Array]:
    """One arm's log likelihood and its slope, at a rate on the contrast's scale."""
    if contrast == "odds":
        return events * linked - n * np.logaddexp(0, linked), events - n * expit(linked)
    if contrast == "ratio":
        rest = np.maximum(-np.expm1(linked), 1e-100)
        return events * linked + (n - events) * np.log(rest), events - (n - events) * np.exp(linked) / rest
    rate, rest = np.maximum(linked, 1e-100), np.maximum(1 - linked, 1e-100)
    return events * np.log(rate) + (n - events) * np.log(rest), events / rate - (n - events) / rest


def proportions_likelihood(
    x0: ArrayLike, n0: ArrayLike, x1: ArrayLike, n1: ArrayLike, contrast: Contrast
) -> LogOfEffects:
    """Of a contrast common to the strata, with each one's control (0) rate at its best."""
    control, treatment = (floats(x0), floats(n0)), (floats(x1), floats(n1))

    def log(effects: Array) -> Array:
        gaps = effects[:, None] + np.zeros(len(control[0]))
        least, most = {"difference": (0.0, 1.0), "ratio": (-80.0, 0.0), "odds": (-80.0, 80.0)}[contrast]
        low, high = least - np.minimum(gaps, 0), most - np.maximum(gaps, 0)
        # Bisection, since with an empty cell the best rate often lies at an end.
        for _ in range(52):
            middle = (low + high) / 2
            first, second = _binomial(middle, *control, contrast), _binomial(middle + gaps, *treatment, contrast)
            rising = first[1] + second[1] > 0
            low, high = np.where(rising, middle, low), np.where(rising, high, middle)
        return floats((first[0] + second[0]).sum(axis=1))

    return log


def regression_likelihood(outcome: Array, design: Array, exposure: Array | None = None) -> LogLikelihood:
    """Logistic; or with an exposure, Poisson."""

    def log_likelihood(coefficients: Array) -> tuple[float, Array, Array]:
        linear = design @ coefficients
        if exposure is None:
            mean, cumulant = expit(linear), np.logaddexp(0, linear)
            weight = mean * (1 - mean)
        else:
            mean = cumulant = weight = exposure * np.exp(linear)
        information = (design * weight[:, None]).T @ design
        return float(outcome @ linear - cumulant.sum()), design.T @ (outcome - mean), information

    return log_likelihood


def best_of_the_rest(model: LogLikelihood, effect: float, start: Array) -> tuple[float, Array]:
    """Newton's method over every coefficient but the first."""

    def penalised(rest: Array) -> tuple[float, Array, Array]:
        value, score, information = model(np.r_[effect, rest])
        if not math.isfinite(value + information.sum()):
            value = -math.inf
        ridge = _RIDGE * np.eye(len(rest))
        return value - _RIDGE * float(rest @ rest) / 2, score[1:] - _RIDGE * rest, information[1:, 1:] + ridge

    rest, (value, score, information) = start, penalised(start)
    if math.isinf(value) and start.any():
        return best_of_the_rest(model, effect, 0 * start)
    for _ in range(200):
        step = np.linalg.solve(information, score)
        if score @ step < 1e-10:
            break
        step *= min(1.0, _LONGEST_STEP / np.abs(step).max())
        for _ in range(30):
            if (trial := penalised(rest + step))[0] > value:
                break
            step /= 2
        else:
            break
        rest, (value, score, information) = rest + step, trial
    return value, rest


def profile_likelihood(model: LogLikelihood, count: int) -> LogOfEffects:
    """Of the first of a model's `count` coefficients, with the others at their best."""
    solved: dict[float, tuple[float, Array]] = {}

    def at(effect: float) -> float:
        if effect not in solved:
            nearest = min(solved, key=lambda other: abs(other - effect), default=None)
            start = np.zeros(count - 1) if nearest is None else solved[nearest][1]
            with np.errstate(all="ignore"):
                solved[effect] = best_of_the_rest(model, effect, start)
        return solved[effect][0]

    return lambda effects: floats([at(effect) for effect in effects.tolist()])
