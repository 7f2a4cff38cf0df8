"""A belief about a ratio, read as a difference in risk: treatment minus control."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Protocol

import numpy as np
from scipy.special import expit, logit, ndtr, ndtri, softmax, xlog1py, xlogy

from reportgen.stats._numerics import Array, floats, root_between
from reportgen.stats.bayes._distribution import Distribution

RiskLink = Literal["difference", "ratio", "odds", "hazard"]
Counts = tuple[float, float]  # events and patients

_EFFECT_CHANCES = ndtr(np.linspace(-5.5, 5.5, 111))
_RISK_SCORES = np.linspace(-4, 4, 33)
_RISK_WEIGHTS = softmax(-(_RISK_SCORES**2) / 2)
_GREATEST_LOG = 40.0  # of a ratio; beyond it a risk no longer moves
_TINY = 1e-12


class RiskDifference(Protocol):
    def below(self, difference: float, /) -> float: ...

    def above(self, difference: float, /) -> float: ...

    def quantile(self, chance: float, /) -> float: ...


def treated_risk(control: Array, effect: Array, link: RiskLink) -> Array:
    """The effect is a difference, or the log of a ratio. No risk passes 0 or 1."""
    if link == "difference":
        return np.clip(control + effect, 0, 1)
    effect = np.clip(effect, -_GREATEST_LOG, _GREATEST_LOG)
    if link == "ratio":
        return np.minimum(control * np.exp(effect), 1)
    if link == "odds":
        return floats(expit(logit(control) + effect))
    return floats(-np.expm1(np.exp(effect) * np.log1p(-control)))


def _effect_between(control: float, treated: float, link: RiskLink) -> float:
    risks = np.array([control, treated])
    on_scale = {"difference": risks, "ratio": np.log(risks), "odds": logit(risks), "hazard": np.log(-np.log1p(-risks))}
    return float(np.diff(on_scale[link])[0])


@dataclass(frozen=True)
class Contrasted:
    """A belief on the internal scale, turned back to treatment against control on the analysis scale."""

    belief: Distribution
    sign: int = 1
    null: float = 0.0

    def below(self, value: float) -> float:
        return (self.belief.below if self.sign > 0 else self.belief.above)(self.sign * (value - self.null))

    def above(self, value: float) -> float:
        return (self.belief.above if self.sign > 0 else self.belief.below)(self.sign * (value - self.null))

    def quantile(self, chance: float) -> float:
        return self.sign * self.belief.quantile(chance if self.sign > 0 else 1 - chance) + self.null

    def grid(self) -> Array:
        """Values that follow the belief's mass, and that close in on no effect and on each lump."""
        effects, weights = self.belief.nodes()
        order = np.argsort(effects)
        spread = np.interp(_EFFECT_CHANCES, np.cumsum(weights[order]) - weights[order] / 2, effects[order])
        lumps = [effect + side * _TINY for effect in self.belief.lumps for side in (-1, 1)]
        return np.unique(np.r_[self.sign * np.r_[spread, lumps] + self.null, 0.0])


@dataclass(frozen=True)
class AtKnownRisk:
    """The difference rises with the effect, so each quantile is carried through the control risk."""

    effect: Contrasted
    link: RiskLink
    control: float

    def below(self, difference: float) -> float:
        if not _TINY < self.control + difference < 1 - _TINY:
            return float(difference > 0)
        return self.effect.below(_effect_between(self.control, self.control + difference, self.link))

    def above(self, difference: float) -> float:
        if not _TINY < self.control + difference < 1 - _TINY:
            return float(difference < 0)
        return self.effect.above(_effect_between(self.control, self.control + difference, self.link))

    def quantile(self, chance: float) -> float:
        treated = treated_risk(floats(self.control), floats(self.effect.quantile(chance)), self.link)
        return float(treated[0]) - self.control


@dataclass(frozen=True)
class AtObservedRisk:
    """The belief about the effect, times the posterior of the risks given the effect and both arms' counts.

    The same control patients give the risk and the ratio, so the two cannot be taken as independent.
    """

    effect: Contrasted
    link: RiskLink
    control: Counts
    treatment: Counts

    def _arms(self, effects: Array, log_odds: Array) -> tuple[Array, Array]:
        """Control's risk and treatment's, from the log odds of the higher, so that neither passes 1."""
        higher = expit(log_odds)
        lower = treated_risk(higher, -np.abs(effects), self.link)
        return np.where(effects < 0, higher, lower), np.where(effects < 0, lower, higher)

    def _log_density(self, effects: Array, log_odds: Array) -> Array:
        """With Jeffreys's prior on the higher risk."""
        logs = log_odds / 2 - np.logaddexp(0, log_odds)
        for risk, (events, patients) in zip(self._arms(effects, log_odds), (self.control, self.treatment), strict=True):
            logs = logs + xlogy(events, risk) + xlog1py(patients - events, -risk)
        return floats(logs)

    def _differences(self, effects: Array) -> Array:
        """A row for each effect, and a column for each quantile of the risks."""
        low, high = np.full(len(effects), -30.0), np.full(len(effects), 25.0)
        for points in (24, 24, 24, 96):  # each pass closes in on the mass
            grid = np.linspace(low, high, points, axis=1)
            logs = self._log_density(effects[:, None], grid)
            logs -= logs.max(axis=1, keepdims=True)
            step, held = (high - low) / (points - 1), np.where(logs > -12, grid, np.nan)
            low, high = np.nanmin(held, axis=1) - step, np.minimum(np.nanmax(held, axis=1) + step, 25.0)
        masses = softmax(logs, axis=1)
        chances = masses.cumsum(axis=1) - masses / 2
        quantiles = np.array([np.interp(ndtr(_RISK_SCORES), *row) for row in zip(chances, grid, strict=True)])
        control, treated = self._arms(effects[:, None], quantiles)
        return treated - control

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        """Along each quantile of the risks, the differences; and the normal score of the effect that gives each."""
        effects = self.effect.grid()
        scores = ndtri(np.clip([self.effect.below(effect) for effect in effects.tolist()], _TINY, 1 - _TINY))
        return np.maximum.accumulate(self._differences(effects)).T, scores

    def _tail(self, difference: float, side: int) -> float:
        curves, scores = self._table
        reached = np.array([np.interp(difference, curve, scores, -np.inf, np.inf) for curve in curves])
        return min(float(_RISK_WEIGHTS @ ndtr(-side * reached)), 1.0)

    def below(self, difference: float) -> float:
        return self._tail(difference, -1) if difference else self.effect.below(0.0)

    def above(self, difference: float) -> float:
        return self._tail(difference, 1) if difference else self.effect.above(0.0)

    def quantile(self, chance: float) -> float:
        if self.below(0.0) <= chance <= 1 - self.above(0.0):
            return 0.0
        return root_between(lambda difference: self.below(difference) - chance, -1 - _TINY, 1 + _TINY, 1e-9)
