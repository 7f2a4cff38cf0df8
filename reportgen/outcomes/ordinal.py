"""A level on an ordered scale. A patient's value is the place of their level in `levels`, from 0."""

import math
from dataclasses import replace

import numpy as np

from reportgen.outcomes._measure import DATED, EXTREMES, Assumptions, Measure
from reportgen.outcomes._observations import Sample
from reportgen.stats import Array, floats
from reportgen.stats.estimation import (
    Absolute,
    Arm,
    ExactLikelihood,
    Fit,
    TableModel,
    compare_levels,
    compare_proportions,
    fit_patients,
    has_tiny_strata,
    indicators,
    later_than,
    of_risks,
    rank_z,
    shifted,
    tabulated,
    uneven_cuts_p,
    with_estimate,
)
from reportgen.stats.sequential import Boundaries, Power, trials_to_simulate


class Ordinal(Measure):
    planning_key = "control_shares"
    imputations = EXTREMES
    summary_keys = ("counts",), ("n", "pending")
    column_keys = ("value",), DATED
    endpoint_keys = ("levels",), ()

    def arm_variances(self, design: Assumptions) -> tuple[float, float] | None:
        """Whitehead's, at the shares of both arms together under the alternative."""
        if (shares := _planned(design)) is None:
            return None
        together = (shares[0] + design.allocation * shares[1]) / (1 + design.allocation)
        variance = 3 / max(1 - float((together**3).sum()), 1e-12)
        return variance, variance

    def variance_limits(self, design: Assumptions, estimate: float) -> tuple[float, float]:
        """No scale tells more than one without ties."""
        least, most = super().variance_limits(design, estimate)
        return max(least, 3 * (2 + design.allocation + 1 / design.allocation)), most

    def test_power(self, design: Assumptions, size: int, boundaries: Boundaries) -> Power | None:
        """By seeded simulation. Against a margin each trial would need a fit of its own, which is too slow."""
        if (shares := _planned(design)) is None or design.alternative is None or self._null(design) != 1:
            return None
        rng, trials = np.random.default_rng(1), trials_to_simulate(len(boundaries.fractions)) // 5
        counts, before, wins = np.zeros((2, trials, len(shares[0]))), [0, 0], 0
        for look, fraction in enumerate(boundaries.fractions.tolist()):
            if not (total := math.floor(fraction * size + 0.5)):
                continue
            control = math.floor(total / (1 + design.allocation) + 0.5)
            for arm, patients in enumerate((control, total - control)):
                counts[arm] += rng.multinomial(patients - before[arm], shares[arm], counts.shape[1])
                before[arm] = patients
            z = math.copysign(1, design.alternative - 1) * rank_z(counts[0], counts[1])
            won = z >= boundaries.efficacy[look]
            wins, counts = wins + int(won.sum()), counts[:, ~won & (z > boundaries.lower_z[look])]
        power = wins / trials
        return Power(power, math.sqrt(max(power * (1 - power), 1 / trials) / trials))

    def compare(self, control: Arm, treatment: Arm, null: float) -> Fit:
        return compare_levels(_table(control, treatment)[None], null)

    def at_each_cut(self, control: Arm, treatment: Arm) -> list[Fit]:
        """The odds ratio of being beyond each cut, from the arms alone."""
        return [
            compare_proportions(Arm(control.n, int(first)), Arm(treatment.n, int(second)), "odds")
            for first, second in later_than(_table(control, treatment)).T
        ]

    def uneven_p(self, control: Arm, treatment: Arm) -> float | None:
        return uneven_cuts_p(_table(control, treatment))

    def absolute(self, control: Arm, treatment: Arm, sample: Sample | None, unit: str) -> Absolute | None:
        """At the cut that halves the two arms together most nearly, which the difference between them cannot sway."""
        if not (control.counts and treatment.counts and control.n and treatment.n):
            return None
        later = later_than(_table(control, treatment)).astype(int)
        cut = int(np.argmin(np.abs(2 * later.sum(axis=0) - control.n - treatment.n)))
        found = of_risks(int(later[0, cut]), control.n, int(later[1, cut]), treatment.n)
        return replace(found, from_level=cut + 1)

    def fewest_events(self, *arms: Arm) -> int | None:
        """As for a binary outcome, at the cut that has the most."""
        counts = [arm.counts for arm in arms if arm.counts]
        if not counts or not all(map(sum, counts)):
            return None
        earlier = np.cumsum(counts, axis=1)
        return int(np.minimum(earlier, earlier[:, -1:] - earlier).min(axis=0).max())

    def log_likelihood(self, control: Arm, treatment: Arm, sample: Sample | None) -> ExactLikelihood | None:
        counts = self._tabulated(sample) if sample else _table(control, treatment)[None]
        if has_tiny_strata(counts) or (model := TableModel.of(counts)) is None:
            return None
        omitted = ("covariates",) if sample and sample.covariates is not None else ()
        return ExactLikelihood("profile", model.log_likelihood, unadjusted_for=omitted)

    def _tabulated(self, sample: Sample) -> Array:
        return tabulated(sample.value, sample.treated, sample.strata, len(self.levels))

    def _summary(self, values: Array, times: Array | None) -> Arm:
        return Arm(len(values), counts=tuple(np.bincount(values.astype(int), minlength=len(self.levels)).tolist()))

    def _fit(self, sample: Sample, null: float) -> Fit:
        counts = self._tabulated(sample)
        simple = compare_levels(counts, null)
        if sample.covariates is None or simple.z is None:
            return simple
        if has_tiny_strata(counts):
            return with_estimate(simple, Fit(obstacle="the strata are too small or many to add covariates to"))
        strata = [] if sample.strata is None else [indicators(sample.strata)]
        model = fit_patients(sample.value, sample.treated, np.column_stack([*strata, sample.covariates]), null)
        return with_estimate(simple, model)


def _table(control: Arm, treatment: Arm) -> Array:
    return np.array([control.counts or (), treatment.counts or ()], dtype=float)


def _planned(design: Assumptions) -> tuple[Array, Array] | None:
    if design.control_shares is None:
        return None
    control = floats(design.control_shares)
    return control / control.sum(), np.maximum(shifted(control, design.alternative or 1.0), 0)
