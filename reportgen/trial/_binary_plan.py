"""A two-arm binary design applied to the counts themselves, with no normal approximation."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from reportgen.outcomes._measure import Binary
from reportgen.stats._numerics import Array, Integers, Mask
from reportgen.stats.bayes._beta import beta_binomial
from reportgen.stats.estimation._summaries import score_test
from reportgen.stats.predictive import _binary_design as exact
from reportgen.stats.predictive._enumeration import chance_higher, first_win
from reportgen.stats.sequential import Boundaries, Crossing
from reportgen.trial._design_spec import DesignSpec, RuleSpec
from reportgen.trial._scale import Scale

Sizes = tuple[int, int]  # control, treatment


def beta_of(rule: RuleSpec | None) -> tuple[float, float] | None:
    prior = rule.prior if rule else None
    return (prior.a, prior.b) if prior and prior.a and prior.b else None


@dataclass(frozen=True)
class BinaryPlan:
    spec: DesignSpec
    scale: Scale
    measure: Binary
    size: int
    boundaries: Boundaries

    @property
    def has_beta_rule(self) -> bool:
        return bool(beta_of(self.spec.efficacy) or beta_of(self.spec.futility))

    def split(self, total: float, at_least: Sizes = (0, 0)) -> Sizes:
        """By the allocation, except that an arm keeps the patients it already has."""
        whole = max(math.floor(total + 0.5), sum(at_least))
        control = min(max(math.floor(whole / (1 + self.spec.allocation) + 0.5), at_least[0]), whole - at_least[1])
        return control, whole - control

    def z(self, sizes: Sizes, control: Integers, treatment: Integers) -> Array:
        found = score_test(control, sizes[0], treatment, sizes[1], self.measure.contrast, self.scale.analysis_null)[0]
        return self.scale.sign * np.nan_to_num(found)

    def _posterior(self, prior: tuple[float, float], sizes: Sizes, control: Integers, treatment: Integers) -> Array:
        (a, b), (n0, n1) = prior, sizes
        counts0, counts1 = control.astype(float), treatment.astype(float)
        higher = chance_higher(
            a + counts0,
            b + n0 - counts0,
            a + counts1,
            b + n1 - counts1,
            self.measure.contrast,
            self.scale.analysis_null,
        )
        return higher if self.scale.sign > 0 else 1 - higher

    def wins(self, sizes: Sizes, final_z: float, control: Integers, treatment: Integers) -> Mask:
        """The design's own final rule, for pairs of event counts."""
        rule = self.spec.efficacy
        if rule and rule.rule == "posterior" and (prior := beta_of(rule)):
            return self._posterior(prior, sizes, control, treatment) > (rule.probability or 0)
        return self.z(sizes, control, treatment) >= final_z

    def _grid(self, holds: "partial[Mask]", control: Integers, treatment: Integers) -> Mask:
        first = first_win(holds, control, treatment[:: self.scale.sign])
        return (np.arange(len(treatment)) >= first[:, None])[:, :: self.scale.sign]

    def _predictive(self, prior: tuple[float, float], sizes: Sizes, control: Integers, treatment: Integers) -> Array:
        final, steps = self.split(self.size, sizes), []
        for counts, now, end in zip((control, treatment), sizes, final, strict=True):
            step = np.zeros((len(counts), len(counts) + end - now))
            rows = np.arange(len(counts))[:, None]
            step[rows, rows + np.arange(end - now + 1)] = beta_binomial(
                end - now, prior[0] + counts, prior[1] + now - counts
            )
            likely = np.flatnonzero(step.max(axis=0) > 1e-14)
            steps.append((step[:, likely], counts[0] + likely))
        won = self._grid(partial(self.wins, final, float(self.boundaries.efficacy[-1])), steps[0][1], steps[1][1])
        return steps[0][0] @ won @ steps[1][0].T

    def passes(self, rule: RuleSpec, sizes: Sizes, control: Integers, treatment: Integers) -> Mask:
        """Whether a beta rule's chance is above its probability, for runs of control (rows) and treatment counts."""
        prior, limit = beta_of(rule), rule.probability or 0
        assert prior is not None
        if rule.rule == "predictive":
            return self._predictive(prior, sizes, control, treatment) > limit
        return self._grid(partial(lambda *counts: self._posterior(prior, sizes, *counts) > limit), control, treatment)

    def as_z(self, rule: RuleSpec, sizes: Sizes, control: int, *, efficacy: bool) -> float:
        """A beta rule's exact boundary, given the control events observed."""
        counts = np.arange(sizes[1] + 1)
        stops = self.passes(rule, sizes, np.array([control]), counts)[0] == efficacy
        z = self.z(sizes, np.array([control]), counts)[stops]
        return float(z.min(initial=math.inf) if efficacy else z.max(initial=-math.inf))

    @cached_property
    def sizes(self) -> list[Sizes]:
        return [self.split(max(time * self.size, 2), (1, 1)) for time in self.spec.timing]

    def _verdicts(self, look: int, control: Integers, treatment: Integers) -> Integers:
        sizes, bounds, spec = self.sizes[look], self.boundaries, self.spec
        z = self.z(sizes, control[:, None], treatment[None, :])
        futile, effective, last = z <= bounds.futility[look], z >= bounds.efficacy[look], look == len(self.sizes) - 1
        if spec.futility and beta_of(spec.futility) and math.isfinite(bounds.futility[look]) and not last:
            futile = ~self.passes(spec.futility, sizes, control, treatment)
        if (
            spec.efficacy
            and beta_of(spec.efficacy)
            and math.isfinite(bounds.efficacy[look])
            and not (last and spec.efficacy.rule == "predictive")
        ):
            effective = self.passes(spec.efficacy, sizes, control, treatment)
        return np.select(
            [effective, z <= bounds.harm[look], futile], [exact.EFFICACY, exact.HARM, exact.FUTILITY], exact.GO_ON
        )

    @property
    def is_exact(self) -> bool:
        return exact.is_quick(self.sizes)

    def crossing(self, effects: list[float], *, obey_futility: bool = True) -> Crossing:
        plan = self if obey_futility else replace(self, boundaries=self.boundaries.without_futility())
        control = self.spec.control_rate or 0.0
        rates = [
            min(max(self.measure.treatment_rate(control, self.scale.natural(effect)), 0.0), 1.0) for effect in effects
        ]
        return (exact.exact_crossing if self.is_exact else exact.simulated_crossing)(
            self.sizes, plan._verdicts, control, rates
        )
