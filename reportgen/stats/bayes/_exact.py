"""A prior times the likelihood itself, by quadrature in logs."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from reportgen.stats._numerics import Array, floats, log_normal_density, panels, root_between
from reportgen.stats.bayes._curve import LikelihoodCurve, highest_point
from reportgen.stats.bayes._distribution import Belief, with_breaks
from reportgen.stats.bayes._mixture import Mixture, mixture
from reportgen.stats.bayes._normal import Normal

_FARTHEST = 1e9
_DISTANCES = 1.25 ** np.arange(-130.0, 94.0)
# A density this far below its peak, as a log, is taken as nothing.
_NEGLIGIBLE = 200.0
_VAGUEST_SD = 1e4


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
        return np.where(self.prior._smooth, smooth, self.prior._log_weights + self.curve.log(self.prior._means))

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

    def _tail(self, effect: float, side: int) -> float:
        edges, masses = self._edges, self._panel_masses
        chance = sum(mass for at, mass in self.lumps.items() if side * (at - effect) > 0)
        if len(masses):
            cut = min(max(effect, edges[0]), edges[-1])
            panel = min(int(np.searchsorted(edges, cut, side="right")) - 1, len(masses) - 1)
            under, over = self._between(np.array([edges[panel], cut, edges[panel + 1]]))
            chance += over + masses[panel + 1 :].sum() if side > 0 else under + masses[:panel].sum()
        return min(float(chance), 1.0)

    def below(self, effect: float) -> float:
        return self._tail(effect, -1)

    def above(self, effect: float) -> float:
        return self._tail(effect, 1)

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
