"""A two-arm binary design applied to the counts themselves, with no normal approximation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from reportgen.stats._numerics import Array, Integers, Mask
from reportgen.stats.bayes._beta import beta_binomial
from reportgen.stats.estimation._summaries import Contrast, score_test
from reportgen.stats.predictive._counts import binomial, earlier_given_later
from reportgen.stats.predictive._enumeration import Wins, chance_higher, first_win
from reportgen.stats.sequential import Boundaries, Crossing
from reportgen.stats.sequential._test_power import trials_to_simulate

Sizes = tuple[int, int]  # control, treatment

_MOST_EXACT_WORK = 2e9  # multiplications
_GO_ON, _EFFICACY, _FUTILITY, _HARM = range(4)


@dataclass(frozen=True)
class BetaRule:
    """A limit on the posterior or the predictive chance, under the same beta prior in each arm."""

    is_predictive: bool
    probability: float
    a: float
    b: float


@dataclass(frozen=True)
class BinaryPlan:
    """`null` is on the contrast's linked scale. A beta rule takes the place of its side of the `boundaries`."""

    contrast: Contrast
    sign: int
    null: float
    allocation: float
    timing: Sequence[float]
    size: int
    boundaries: Boundaries
    efficacy: BetaRule | None
    futility: BetaRule | None

    @property
    def has_beta_rule(self) -> bool:
        return bool(self.efficacy or self.futility)

    def split(self, total: float, at_least: Sizes = (0, 0)) -> Sizes:
        """By the allocation, except that an arm keeps the patients it already has."""
        whole = max(math.floor(total + 0.5), sum(at_least))
        control = min(max(math.floor(whole / (1 + self.allocation) + 0.5), at_least[0]), whole - at_least[1])
        return control, whole - control

    def z(self, sizes: Sizes, control: Integers, treatment: Integers) -> Array:
        found = score_test(control, sizes[0], treatment, sizes[1], self.contrast, self.null)[0]
        return self.sign * np.nan_to_num(found)

    def _posterior_passes(self, rule: BetaRule, sizes: Sizes, control: Integers, treatment: Integers) -> Mask:
        a0, b0 = rule.a + control.astype(float), rule.b + sizes[0] - control.astype(float)
        a1, b1 = rule.a + treatment.astype(float), rule.b + sizes[1] - treatment.astype(float)
        higher = chance_higher(a0, b0, a1, b1, self.contrast, self.null)
        return (higher if self.sign > 0 else 1 - higher) > rule.probability

    def wins(self, sizes: Sizes, final_z: float, control: Integers, treatment: Integers) -> Mask:
        """The design's own final rule, for pairs of event counts."""
        if self.efficacy and not self.efficacy.is_predictive:
            return self._posterior_passes(self.efficacy, sizes, control, treatment)
        return self.z(sizes, control, treatment) >= final_z

    def _grid(self, holds: Wins, control: Integers, treatment: Integers) -> Mask:
        first = first_win(holds, control, treatment[:: self.sign])
        return (np.arange(len(treatment)) >= first[:, None])[:, :: self.sign]

    def _predictive(self, rule: BetaRule, sizes: Sizes, control: Integers, treatment: Integers) -> Array:
        final, steps = self.split(self.size, sizes), []
        for counts, now, end in zip((control, treatment), sizes, final, strict=True):
            step = np.zeros((len(counts), len(counts) + end - now))
            rows = np.arange(len(counts))[:, None]
            step[rows, rows + np.arange(end - now + 1)] = beta_binomial(
                end - now, rule.a + counts, rule.b + now - counts
            )
            likely = np.flatnonzero(step.max(axis=0) > 1e-14)
            steps.append((step[:, likely], counts[0] + likely))
        won = self._grid(partial(self.wins, final, float(self.boundaries.efficacy[-1])), steps[0][1], steps[1][1])
        return steps[0][0] @ won @ steps[1][0].T

    def _pairs_pass(self, rule: BetaRule, sizes: Sizes, control: Integers, treatment: Integers) -> Mask:
        runs = [np.arange(counts.min(), counts.max() + 1) for counts in (control, treatment)]
        return self.passes(rule, sizes, *runs)[control - runs[0][0], treatment - runs[1][0]]

    def passes(self, rule: BetaRule, sizes: Sizes, control: Integers, treatment: Integers) -> Mask:
        """Whether a beta rule's chance is above its probability, for runs of control (rows) and treatment counts."""
        if rule.is_predictive:
            return self._predictive(rule, sizes, control, treatment) > rule.probability
        return self._grid(partial(self._posterior_passes, rule, sizes), control, treatment)

    def as_z(self, rule: BetaRule, sizes: Sizes, control: int, *, efficacy: bool) -> float:
        """A beta rule's exact boundary, given the control events observed."""
        counts = np.arange(sizes[1] + 1)
        stops = self.passes(rule, sizes, np.array([control]), counts)[0] == efficacy
        z = self.z(sizes, np.array([control]), counts)[stops]
        return float(z.min(initial=math.inf) if efficacy else z.max(initial=-math.inf))

    @cached_property
    def sizes(self) -> list[Sizes]:
        return [self.split(max(time * self.size, 2), (1, 1)) for time in self.timing]

    def _verdicts(self, look: int, control: Integers, treatment: Integers) -> Integers:
        """For pairs of counts, which are broadcast together."""
        sizes, bounds = self.sizes[look], self.boundaries
        z = self.z(sizes, control, treatment)
        futile, effective, last = z <= bounds.futility[look], z >= bounds.efficacy[look], look == len(self.sizes) - 1
        if self.futility and math.isfinite(bounds.futility[look]) and not last:
            futile = ~self._pairs_pass(self.futility, sizes, control, treatment)
        if self.efficacy and math.isfinite(bounds.efficacy[look]) and not (last and self.efficacy.is_predictive):
            effective = self._pairs_pass(self.efficacy, sizes, control, treatment)
        return np.select([effective, z <= bounds.harm[look], futile], [_EFFICACY, _HARM, _FUTILITY], _GO_ON)

    @property
    def is_exact(self) -> bool:
        return sum(n0 * n1 * (n0 + n1) for n0, n1 in self.sizes) <= _MOST_EXACT_WORK

    @property
    def trials(self) -> int:
        return trials_to_simulate(len(self.sizes))

    def standard_error(self, chance: float) -> float:
        return 0.0 if self.is_exact else math.sqrt(chance * (1 - chance) / self.trials)

    def crossing(self, control_rate: float, rates: Sequence[float]) -> Crossing:
        """For each rate on treatment: exact where that is quick, and else simulated."""
        chances = self._enumerated(control_rate, rates) if self.is_exact else self._simulated(control_rate, rates)
        totals = np.array(self.sizes).sum(axis=1)
        return Crossing(totals / totals[-1], chances[_EFFICACY], chances[_FUTILITY], chances[_HARM])

    def _enumerated(self, control_rate: float, rates: Sequence[float]) -> Array:
        chances, going_on = np.zeros((4, len(rates), len(self.sizes))), np.ones((1, 1))
        for look, ((n0, n1), (before0, before1)) in enumerate(zip(self.sizes, [(0, 0), *self.sizes], strict=False)):
            reaching = earlier_given_later(before0, n0) @ going_on @ earlier_given_later(before1, n1).T
            verdict = self._verdicts(look, np.arange(n0 + 1)[:, None], np.arange(n1 + 1))
            control, treatment = binomial(n0, control_rate)[0], binomial(n1, rates)
            for reason in (_EFFICACY, _FUTILITY, _HARM):
                chances[reason, :, look] = treatment @ (control @ (reaching * (verdict == reason)))
            going_on = reaching * (verdict == _GO_ON)
        return chances

    def _simulated(self, control_rate: float, rates: Sequence[float]) -> Array:
        chances, rng = np.zeros((4, len(rates), len(self.sizes))), np.random.default_rng(1)
        for row, rate in enumerate(rates):
            events = np.zeros((self.trials, 2), np.int64)
            for look, step in enumerate(np.diff([(0, 0), *self.sizes], axis=0)):
                if not len(events):
                    break
                events += rng.binomial(step, (control_rate, rate), events.shape)
                verdict = self._verdicts(look, events[:, 0], events[:, 1])
                chances[:, row, look] = np.bincount(verdict, minlength=4) / self.trials
                events = events[verdict == _GO_ON]
        return chances
