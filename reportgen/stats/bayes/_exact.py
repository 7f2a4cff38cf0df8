"""A prior times the likelihood itself, by quadrature in logs. Any log-concave likelihood is tabulated once."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike
from scipy.special import ndtri

from reportgen.stats._numerics import Array, floats, log_normal_density, panels, root_between
from reportgen.stats.bayes._distribution import Belief, Normal, with_breaks
from reportgen.stats.bayes._mixture import Mixture, mixture
from reportgen.stats.bayes._robustness import Likelihood

_DEGREE = 12
_POINTS = chebyshev.chebpts1(_DEGREE + 1)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_POINTS, _DEGREE))
_MOST_PIECES = 300
# Beyond a log ratio of this size a log likelihood is a straight line; and one that changes by less is level.
_REACH, _LEVEL = 20.0, 1e-3
_FARTHEST = 1e9
_DISTANCES = 1.25 ** np.arange(-130.0, 94.0)
# A density this far below its peak, as a log, is taken as nothing.
_NEGLIGIBLE = 200.0
_VAGUEST_SD = 1e4


def highest_point(log: Callable[[Array], Array], low: float, high: float) -> float:
    """Of a concave function."""
    for _ in range(11):
        grid = np.linspace(low, high, 65)
        best = int(np.argmax(log(grid)))
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, 64)]
    return float(grid[best])


def _pieces(log: Callable[[Array], Array], edges: Array) -> tuple[Array, Array]:
    """Edges, and a Chebyshev series between each pair. A piece is halved until its series has converged."""
    done: dict[float, Array] = {}
    waiting, top = deque(pairwise(edges)), float(log(edges[1:-1]).max())
    while waiting:
        low, high = waiting.popleft()
        values = log((low + high) / 2 + (high - low) / 2 * _POINTS)
        series, top = _TO_COEFFICIENTS @ values, max(top, values.max())
        converged = np.abs(series[-2:]).sum() < 1e-7 * (1 + top - values.max())
        if converged or high - low < 1e-7 or len(done) + len(waiting) >= _MOST_PIECES:
            done[low] = series
        else:
            waiting += [(low, (low + high) / 2), ((low + high) / 2, high)]
    return np.r_[sorted(done), edges[-1]], np.array([done[low] for low in sorted(done)])


@dataclass(frozen=True, eq=False, repr=False)
class LikelihoodCurve:
    """Its log is a Chebyshev series between each pair of `edges`, and is 0 at its highest.

    Beyond the first and the last edge the log falls at the rates in `falls`. A rate of 0 is a likelihood that levels
    off, as with no events in an arm; None is the end of the possible effects.
    """

    edges: Array
    series: Array
    falls: tuple[float, float] | None

    @staticmethod
    def of(log: Callable[[Array], Array], no_effect: float, widest: float = math.inf) -> "LikelihoodCurve":
        """For a log ratio, or for a difference that is at most `widest` from `no_effect`."""
        shares = np.array([-1, -0.5, -0.25, -0.125, 0, 0.125, 0.25, 0.5, 1])
        curve = LikelihoodCurve(*_pieces(log, no_effect + min(widest, _REACH) * shares), None)
        if math.isinf(widest):
            ends = curve.edges[[0, -1]]
            rates = curve.log(ends + np.array([1, -1])) - curve.log(ends)
            first, last = (rate if rate > _LEVEL else 0.0 for rate in rates.tolist())
            curve = replace(curve, falls=(first, last))
        series = curve.series.copy()
        series[:, 0] -= curve.log(curve.peak)[0]
        return replace(curve, series=series)

    @staticmethod
    def of_t(estimate: float, se: float, freedom: float) -> "LikelihoodCurve":
        """Student's. It is not log-concave, so a posterior may have a second peak here, where the edges are close."""
        away = se * 2.0 ** np.arange(-1, 20.5, 0.5)
        edges = estimate + np.r_[-away[::-1], 0, away]
        return LikelihoodCurve(
            *_pieces(lambda effects: -(freedom + 1) / 2 * np.log1p(((effects - estimate) / se) ** 2 / freedom), edges),
            None,
        )

    def log(self, effects: ArrayLike) -> Array:
        at, edges = floats(effects), self.edges
        inside = np.clip(at, edges[0], edges[-1])
        piece = np.clip(np.searchsorted(edges, inside) - 1, 0, len(self.series) - 1)
        across = 2 * (inside - edges[piece]) / (edges[piece + 1] - edges[piece]) - 1
        values = floats(chebyshev.chebval(across, self.series[piece].T, tensor=False))
        if self.falls is None:
            return np.where(at == inside, values, -np.inf)
        return values - np.where(at < inside, *self.falls) * np.abs(at - inside)

    @property
    def limits(self) -> tuple[float, float]:
        return (float(self.edges[0]), float(self.edges[-1])) if self.falls is None else (-math.inf, math.inf)

    @property
    def is_flat(self) -> bool:
        """The data say nothing about the effect."""
        return float(np.ptp(self.log(self.edges))) < _LEVEL

    @property
    def open_side(self) -> int:
        """1 or -1 if it levels off on that side, so that its area is infinite; else 0."""
        if self.falls is None or min(self.falls) > 0:
            return 0
        return 1 if self.falls[1] == 0 else -1

    @cached_property
    def peak(self) -> float:
        """Where it levels off, the last edge stands for infinity."""
        if self.open_side:
            return float(self.edges[-1 if self.open_side > 0 else 0])
        return highest_point(self.log, self.edges[0], self.edges[-1])

    def _fallen(self, drop: float, side: int) -> float:
        """Where the log is this far below the peak on one side; failing that, the last edge."""
        end = float(self.edges[-1 if side > 0 else 0])
        if self.log(end)[0] > -drop:
            return end
        return root_between(lambda effect: float(self.log(effect)[0]) + drop, self.peak, end)

    @cached_property
    def spread(self) -> float:
        """A typical distance over which it changes. For a normal likelihood it is the standard error."""
        return max(abs(self._fallen(2.0, side) - self._fallen(0.5, side)) for side in (-1, 1)) or 1.0

    @property
    def as_likelihood(self) -> Likelihood:
        return Likelihood(self.peak, self.spread, lambda effect: float(self.log(effect)[0]))

    # The rest lets it be drawn as a distribution is.

    @property
    def lumps(self) -> dict[float, float]:
        return {}

    def density(self, effects: ArrayLike) -> Array:
        """Relative to the peak."""
        return np.exp(self.log(effects))

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """The likelihood-ratio interval; on an open side, cut where the curve has all but levelled off."""
        drop = float(ndtri((1 + level) / 2)) ** 2 / 2
        low, high = (
            self._fallen(0.1, -side) if side == self.open_side else self._fallen(drop, side) for side in (-1, 1)
        )
        return low, high


def _edges_about_peak(log: Callable[[Array], Array], low: float, high: float) -> Array:
    """Panels for a log-concave function between two limits: narrow at its peak, and widening as it falls."""
    start, end = max(low, -_FARTHEST), min(high, _FARTHEST)
    if start >= end:
        return np.zeros(0)
    peak = highest_point(log, start, end)
    found = [floats(peak)]
    for side in (-1, 1):
        drops = log(floats(peak)) - log(np.clip(peak + side * _DISTANCES, start, end))
        first = np.argmax(drops > 0.01)
        last = np.argmax(drops > _NEGLIGIBLE) if drops.max() > _NEGLIGIBLE else len(drops)
        distances = _DISTANCES[first : last + 1] if drops.max() > 0.01 else _DISTANCES[-1:]
        # Rounding to powers of two lets the components of a mixture share their edges.
        units = 2.0 ** np.floor(np.log2(distances / 5))
        found.append(np.clip(np.round((peak + side * distances) / units) * units, start, end))
    return np.concatenate(found)


@dataclass(frozen=True, eq=False, repr=False)
class ExactPosterior(Belief):
    """Build one with `exact_posterior`. A `prior` of None is flat."""

    prior: Mixture | None
    curve: LikelihoodCurve

    def _log_terms(self, effects: Array) -> Array:
        """Prior times likelihood, with a column for each component."""
        likelihood = self.curve.log(effects)[:, None]
        return likelihood if self.prior is None else likelihood + self.prior.log_densities(effects)

    def _component_edges(self, mean: float, sd: float, lower: float, upper: float) -> Array:
        low, high = self.curve.limits
        return _edges_about_peak(
            lambda effects: self.curve.log(effects) + log_normal_density(effects, mean, sd),
            max(low, lower),
            min(high, upper),
        )

    @cached_property
    def _edges(self) -> Array:
        if self.prior is None:
            parts = [_edges_about_peak(self.curve.log, *self.curve.limits)]
        else:
            parts = [self._component_edges(*component) for component in self.prior.smooth_components]
        edges = np.unique(np.concatenate([np.zeros(0), *parts]))
        return with_breaks(edges, self.curve.edges) if len(edges) else np.zeros(1)

    @cached_property
    def _log_masses(self) -> Array:
        """Each component's weight times its marginal likelihood."""
        effects, weights = panels(self._edges)
        with np.errstate(divide="ignore"):
            smooth = np.logaddexp.reduce(self._log_terms(effects) + np.log(weights)[:, None], axis=0)
        if self.prior is None:
            return floats(smooth)
        return np.where(self.prior.is_smooth, smooth, self.prior.log_weights + self.curve.log(self.prior.means))

    @cached_property
    def log_evidence(self) -> float:
        """The marginal likelihood of the data, relative to the likelihood's peak."""
        return float(np.logaddexp.reduce(self._log_masses))

    @cached_property
    def _reweighted(self) -> Mixture | None:
        if self.prior is None:
            return None
        return self.prior.reweighted(self._log_masses)

    @property
    def weights(self) -> Array:
        """Of the components that the prior was made from."""
        return self._reweighted.weights if self._reweighted else np.ones(1)

    @property
    def lumps(self) -> dict[float, float]:
        return self._reweighted.lumps if self._reweighted else {}

    def log_bayes_factor(self, effect: float) -> float:
        """For the lump at this effect against the rest of the prior."""
        if self.prior is None:
            raise ValueError("a Bayes factor needs a prior with a lump, and this prior is flat")
        return self.prior.log_odds_moved(effect, self._log_masses)

    def density(self, effects: ArrayLike) -> Array:
        return floats(np.exp(self._log_terms(floats(effects)) - self.log_evidence).sum(axis=1))

    def _between(self, edges: Array) -> Array:
        effects, weights = panels(edges)
        return floats((weights * self.density(effects)).reshape(-1, 8).sum(axis=1))

    @cached_property
    def _panel_masses(self) -> Array:
        return self._between(self._edges)

    def tail(self, effect: float, side: int) -> float:
        edges, masses = self._edges, self._panel_masses
        chance = sum(mass for at, mass in self.lumps.items() if side * (at - effect) > 0)
        if len(masses):
            cut = min(max(effect, edges[0]), edges[-1])
            panel = min(int(np.searchsorted(edges, cut, side="right")) - 1, len(masses) - 1)
            under, over = self._between(np.array([edges[panel], cut, edges[panel + 1]]))
            chance += over + masses[panel + 1 :].sum() if side > 0 else under + masses[:panel].sum()
        return min(float(chance), 1.0)

    def below(self, effect: float) -> float:
        return self.tail(effect, -1)

    def above(self, effect: float) -> float:
        return self.tail(effect, 1)

    def nodes(self, breaks: ArrayLike = ()) -> tuple[Array, Array]:
        effects, weights = panels(with_breaks(self._edges, breaks))
        return np.r_[effects, list(self.lumps)], np.r_[weights * self.density(effects), list(self.lumps.values())]

    @cached_property
    def _moments(self) -> tuple[float, float]:
        return super().moments()

    def moments(self) -> tuple[float, float]:
        return self._moments

    def update(self, estimate: float, se: float) -> "ExactPosterior":
        prior = self.prior.update(estimate, se) if self.prior else mixture([(1.0, Normal(estimate, se))])
        return ExactPosterior(prior, self.curve)

    def log_marginal(self, estimates: ArrayLike, se: float) -> Array:
        logs = floats([self.update(estimate, se).log_evidence for estimate in floats(estimates).tolist()])
        return logs - self.log_evidence + (self.prior.log_marginal(estimates, se) if self.prior else 0.0)


def exact_posterior(prior: Belief, curve: LikelihoodCurve) -> ExactPosterior | None:
    """None if there is no proper one, as for a flat prior and a likelihood that levels off."""
    if not prior.proper:
        return None if curve.open_side else ExactPosterior(None, curve)
    if isinstance(prior, ExactPosterior):
        earlier = prior.curve
        both = LikelihoodCurve.of(
            lambda effects: earlier.log(effects) + curve.log(effects), float(curve.edges[[0, -1]].mean())
        )
        return ExactPosterior(prior.prior, both)
    found = ExactPosterior(prior if isinstance(prior, Mixture) else mixture([(1.0, prior)]), curve)
    return found if math.isfinite(found.log_evidence) else None


def exact_tipping_sd(curve: LikelihoodCurve, level: float) -> tuple[float, int]:
    """As `tipping_sd`, with the side of zero that a vague prior would come to favour."""

    def above(log_sd: float) -> float:
        return ExactPosterior(mixture([(1.0, Normal(0.0, math.exp(log_sd)))]), curve).above(0.0)

    vague = math.log(_VAGUEST_SD)
    side = 1 if above(vague) > 0.5 else -1

    def conviction(log_sd: float) -> float:
        return side * (above(log_sd) - 0.5) - level / 2

    if conviction(vague) <= 0:
        return math.inf, side
    return math.exp(root_between(conviction, math.log(1e-9), vague, 1e-8)), side
