"""Beta priors for a proportion, and the belief about an effect that they imply."""

import math
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc, betaincinv, betaln, expit, gammaln, logit, softmax, xlog1py, xlogy

from reportgen.stats import _checks as check
from reportgen.stats._numerics import Array, floats, panels, root_between
from reportgen.stats.bayes._distribution import Distribution, with_breaks

# Panels of probability, finer towards the ends, where a quantile function is steep.
_TAIL_EDGES = np.r_[0, 10.0 ** np.arange(-12, -1), np.linspace(0.03, 0.5, 14)]
_CHANCES, _CHANCE_WEIGHTS = panels(np.r_[_TAIL_EDGES, 1 - _TAIL_EDGES[-2::-1]], 6)


def log_choose(total: ArrayLike, chosen: ArrayLike) -> Array:
    """Minus infinity where there is no such choice."""
    total, chosen = floats(total), floats(chosen)
    return gammaln(total + 1) - gammaln(chosen + 1) - gammaln(total - chosen + 1)


def beta_binomial(count: int, a: ArrayLike, b: ArrayLike) -> Array:
    """The chances of 0 to `count` events: a row for each pair of `a` and `b`."""
    events, a, b = np.arange(count + 1), floats(a)[:, None], floats(b)[:, None]
    return np.exp(log_choose(count, events) + betaln(a + events, b + count - events) - betaln(a, b))


class Beta(Distribution):
    """A beta distribution for a rate; with sequences and `weights`, a mixture of them.

    Args:
        a: The prior's worth in patients with the event, above 0.
        b: Its worth in patients without.
        weights: For a mixture, the weight of each component. They are scaled to add up to 1.

    Example:
        >>> round(Beta(2, 6).moments()[0], 2)
        0.25
    """

    def __init__(self, a: ArrayLike, b: ArrayLike, weights: ArrayLike = 1.0) -> None:
        a, b = check.positive_numbers("a", a), check.positive_numbers("b", b)
        weights = check.amounts("weights", weights)
        self.a, self.b, self.weights = check.broadcast(a=a, b=b, weights=weights)
        if not self.weights.any():
            raise ValueError("weights must have a value above 0, for at least one pair of a and b")
        self.weights = self.weights / self.weights.sum()

    def __repr__(self) -> str:
        return f"Beta({self.a.tolist()}, {self.b.tolist()}, {self.weights.tolist()})"

    def update(self, events: int, n: int) -> "Beta":
        """Take in the outcomes of some patients.

        Args:
            events: The patients who had the event.
            n: The patients with a known outcome.

        Returns:
            The posterior.

        Example:
            >>> Beta(1, 1).update(events=12, n=20)
            Beta([13.0], [9.0], [1.0])
        """
        check.not_negative("n", n)
        check.events_among("events", events, n)
        # A copy, since searches update thousands of times and the constructor would check it all again.
        posterior = copy(self)
        posterior.a, posterior.b = self.a + events, self.b + n - events
        with np.errstate(divide="ignore"):
            logs = np.log(self.weights) + betaln(posterior.a, posterior.b) - betaln(self.a, self.b)
        posterior.weights = softmax(logs)
        return posterior

    def predict(self, count: int) -> Array:
        """The chances of 0 to `count` events in that many more patients.

        Args:
            count: The patients to come.

        Returns:
            `count` + 1 chances, which add up to 1.

        Example:
            >>> Beta(1, 1).predict(3).round(2).tolist()
            [0.25, 0.25, 0.25, 0.25]
        """
        count = check.whole("count", count)
        return self.weights @ beta_binomial(count, self.a, self.b)

    def tail(self, rates: Array, side: int) -> Array:
        rates = np.clip(rates, 0, 1)[..., None]
        return (betainc(self.a, self.b, rates) if side < 0 else betainc(self.b, self.a, 1 - rates)) @ self.weights

    def below(self, effect: float) -> float:
        return float(self.tail(floats(effect), -1)[0])

    def above(self, effect: float) -> float:
        return float(self.tail(floats(effect), 1)[0])

    def density(self, effects: ArrayLike) -> Array:
        rates = floats(effects)
        inside = np.clip(rates, 1e-12, 1 - 1e-12)[..., None]
        values = (
            np.exp(xlogy(self.a - 1, inside) + xlog1py(self.b - 1, -inside) - betaln(self.a, self.b)) @ self.weights
        )
        return np.where((rates >= 0) & (rates <= 1), values, 0.0)

    def nodes(self, breaks: ArrayLike = ()) -> tuple[Array, Array]:
        rates = betaincinv(self.a[:, None], self.b[:, None], _CHANCES)
        return np.clip(rates, 1e-300, 1 - 1e-16).ravel(), np.outer(self.weights, _CHANCE_WEIGHTS).ravel()

    def moments(self) -> tuple[float, float]:
        means = self.a / (self.a + self.b)
        mean = float(self.weights @ means)
        return mean, math.sqrt(self.weights @ (means * (1 - means) / (self.a + self.b + 1) + (means - mean) ** 2))

    def quantile(self, chance: float) -> float:
        return root_between(lambda rate: self.below(rate) - chance, 0.0, 1.0, 1e-14)

    @property
    def size(self) -> float:
        """The patients' worth of the one beta that has this mean and variance."""
        mean, sd = self.moments()
        return mean * (1 - mean) / sd**2 - 1


Link = Literal["difference", "ratio", "odds"]


def linked(rates: Array, link: Link) -> Array:
    if link == "difference":
        return rates
    if link == "ratio":
        return np.log(rates)
    return logit(rates)


def unlinked(values: Array, link: Link) -> Array:
    if link == "difference":
        return values
    if link == "ratio":
        return np.exp(np.minimum(values, 1))
    return expit(values)


@dataclass(frozen=True)
class RateEffect(Distribution):
    """The effect `sign` * (treatment - control - `null`) on the link's scale. With no control, the rate's own."""

    treatment: Beta
    control: Beta | None = None
    link: Link = "difference"
    sign: int = 1
    null: float = 0.0

    def update(self, treatment: tuple[int, int], control: tuple[int, int] = (0, 0)) -> Self:
        """Each arm is its events and its patients."""
        return replace(
            self,
            treatment=self.treatment.update(*treatment),
            control=self.control.update(*control) if self.control else None,
        )

    @cached_property
    def _arms(self) -> list[tuple[Array, Array, float, float]]:
        """Control and treatment on the link's scale: nodes, weights, mean and variance."""
        arms = []
        for arm in (self.control, self.treatment):
            rates, weights = arm.nodes() if arm else (np.zeros(1), np.ones(1))
            values = linked(rates, self.link)
            arms.append((values, weights, float(weights @ values), float(weights @ (values - weights @ values) ** 2)))
        return arms

    def _across(self, effects: Array) -> tuple[Beta, Array, Array, int]:
        """Sum over the narrower arm: the wider one, its rate at each effect and node, the weights, and its sign."""
        gap = self.sign * effects[:, None] + self.null
        control, treatment = self._arms
        if self.control is None or control[3] <= treatment[3]:
            return self.treatment, unlinked(control[0] + gap, self.link), control[1], self.sign
        return self.control, unlinked(treatment[0] - gap, self.link), treatment[1], -self.sign

    def tail(self, effect: float, side: int) -> float:
        arm, rates, weights, sign = self._across(floats(effect))
        return min(float(arm.tail(rates[0], side * sign) @ weights), 1.0)

    def below(self, effect: float) -> float:
        return self.tail(effect, -1)

    def above(self, effect: float) -> float:
        return self.tail(effect, 1)

    def density(self, effects: ArrayLike) -> Array:
        arm, rates, weights, _ = self._across(floats(effects))
        slope = {"difference": np.ones_like(rates), "ratio": rates, "odds": rates * (1 - rates)}[self.link]
        return (arm.density(rates) * slope) @ weights

    def moments(self) -> tuple[float, float]:
        control, treatment = self._arms
        return self.sign * (treatment[2] - control[2] - self.null), math.sqrt(control[3] + treatment[3])

    def nodes(self, breaks: ArrayLike = ()) -> tuple[Array, Array]:
        if self.control is None:
            rates, weights = self.treatment.nodes()
            return self.sign * (rates - self.null), weights
        effects, weights = panels(with_breaks(np.linspace(*self.interval(1 - 1e-7), 25), breaks))
        weights = weights * self.density(effects)
        return effects, weights / weights.sum()
