"""Chances of harm: on a safety endpoint under its own priors, and for adverse events under a hierarchical model."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reportgen.analysis._comparison import Comparison
from reportgen.analysis._groups import Groups
from reportgen.analysis._trial import TrialAtLook
from reportgen.analysis.beliefs._community import Beliefs, View
from reportgen.analysis.beliefs._once import once
from reportgen.analysis.safety._adverse_events import Tally, tally_events
from reportgen.stats.bayes import Effects, shrink

DEFAULT_RATIO, DEFAULT_RISK_DIFFERENCE = 1.5, 0.02
STRIKING = 0.95


def stated_harms(beliefs: Beliefs) -> list[float]:
    """The thresholds on the side of harm, on the internal scale, the mildest first."""
    return sorted({effect for _, effect in beliefs.thresholds if effect < beliefs.plan.scale.no_effect}, reverse=True)


def harms_of_interest(beliefs: Beliefs) -> list[float]:
    """A difference in the outcome's own units has no default."""
    scale = beliefs.plan.scale
    if (stated := stated_harms(beliefs)) or scale.measure.arms == 1:
        return stated
    if scale.measure.is_ratio:
        return [scale.no_effect - math.log(DEFAULT_RATIO)]
    return [scale.no_effect - DEFAULT_RISK_DIFFERENCE] if math.isfinite(scale.measure.limits[1]) else []


@dataclass(frozen=True)
class HarmChances:
    """That the treatment is worse than no effect, and worse than each harm of interest."""

    any: float
    beyond: dict[float, float]


@once
def harm_chances(beliefs: Beliefs, comparison: Comparison) -> dict[View, HarmChances]:
    if not comparison.now.analysed:
        return {}
    no_effect, harms = beliefs.plan.scale.no_effect, harms_of_interest(beliefs)
    return {
        view: HarmChances(view.belief.below(no_effect), {effect: view.belief.below(effect) for effect in harms})
        for view in beliefs.after(comparison.now)
    }


@dataclass(frozen=True, repr=False)
class Terms:
    """One treatment against its controls. Each name in the tally is a body system, which may be empty, and a term."""

    tally: Tally
    alone: Effects
    together: Effects

    @cached_property
    def ranked(self) -> list[int]:
        chances = self.together.raised.round(9).tolist()
        return sorted(range(len(chances)), key=lambda row: (-chances[row], self.tally.names[row]))

    @property
    def convincing(self) -> list[int]:
        return [row for row in self.ranked if self.together.raised[row] >= STRIKING]

    @property
    def isolated(self) -> list[int]:
        """Those whose own counts point to a large harm, of which the model is less sure."""
        return [row for row in self.ranked if self.alone.doubled[row] >= STRIKING > self.together.raised[row]]


@once
def adverse_terms(beliefs: Beliefs, trial: TrialAtLook) -> list[Terms]:
    """For each treatment that has patients, controls and events. Kept with the beliefs, though it takes no prior."""
    if trial.review is None or (events := trial.review.cohort.adverse_events) is None:
        return []

    def of(pair: Groups) -> Terms | None:
        own = events.take(np.any(pair.masks, axis=0)[events.patient])
        if not len(own.patient) or not all(pair.sizes):
            return None
        systems = [""] * len(own.patient) if own.system is None else own.system.tolist()
        tally = tally_events(own, list(zip(systems, own.term.tolist(), strict=True)), pair)
        system = np.unique([name for name, _ in tally.names], return_inverse=True)[1]
        return Terms(tally, *shrink(tally.counts, (pair.sizes[0], pair.sizes[1]), system))

    return [terms for pair in trial.safety_groups.pairs if (terms := of(pair))]
