"""A belief about a log rate ratio, as one about the chance that an event falls on the side of benefit."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, log_expit, logit, softmax

from reportgen.stats._numerics import Array, panels
from reportgen.stats.bayes import Distribution
from reportgen.stats.bayes._beta import log_choose


@dataclass(frozen=True, eq=False)
class SplitRate:
    """Nodes for the log odds of a success. It is updated and predicts as a `Beta` does."""

    log_odds: Array
    log_weights: Array

    @staticmethod
    def of(belief: Distribution, null: float, size: int, *breaks: float) -> "SplitRate":
        """Fine enough for `size` events. `above` is exact at the `null` rate, and at the effects in `breaks`."""
        centre, step = float(logit(null)), min(0.25, 4 / math.sqrt(size))
        edges = np.unique(np.r_[np.arange(-5, 5, step) - centre, np.arange(-30.0, 31.0), breaks])
        effects, weights = belief.nodes(edges) if belief.proper else panels(edges)
        return SplitRate(effects[weights > 0] + centre, np.log(weights[weights > 0]))

    @property
    def weights(self) -> Array:
        return np.asarray(softmax(self.log_weights))

    @property
    def rates(self) -> Array:
        return np.asarray(expit(self.log_odds))

    def update(self, events: int, n: int) -> "SplitRate":
        gain = events * log_expit(self.log_odds) + (n - events) * log_expit(-self.log_odds)
        return SplitRate(self.log_odds, self.log_weights + gain)

    def above(self, rate: float) -> float:
        return min(float(self.weights[self.log_odds > logit(rate) + 1e-12].sum()), 1.0)

    def predict(self, count: int) -> Array:
        weights, events = self.weights, np.arange(count + 1)
        odds = self.log_odds[weights > 1e-16, None]
        chances = np.exp(log_choose(count, events) + events * odds + count * log_expit(-odds))
        return np.asarray(weights[weights > 1e-16] @ chances)
