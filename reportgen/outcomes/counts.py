"""Counts of events over a time at risk."""

from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

from reportgen.outcomes._likelihoods import of_events
from reportgen.outcomes._measure import DATED, Assumptions, Keys, Measure, by_model
from reportgen.outcomes._observations import Observations, Sample
from reportgen.stats import Mask
from reportgen.stats.estimation import (
    FEW_EVENTS,
    Absolute,
    Arm,
    ExactLikelihood,
    Fit,
    between,
    compare_rates,
    count_score,
    dispersion,
    no_bolder_than,
    rate,
    split_by_stratum,
    with_dispersion,
    with_estimate,
    with_few_counts,
    with_few_totals,
    with_score_test,
    with_split_test,
)
from reportgen.stats.sequential import Boundaries, Power, split_power


def _dispersion(design: Assumptions) -> float:
    return design.dispersion or 1.0


def _rates(control: Arm, treatment: Arm, sample: Sample | None, planned: float = 1.0) -> Absolute | None:
    """The `planned` dispersion stands in where there are no patients to show it."""
    levels = []
    for arm, treated in ((control, False), (treatment, True)):
        if arm.events is None or not arm.exposure:
            return None
        spread = planned
        if sample:
            own = sample.take(sample.treated == treated)
            spread = dispersion(own.value, own.time)
        levels.append(rate(arm.events, arm.exposure, spread))
    return between("rate", levels[0], levels[1])


class EventRatio(Measure):
    """Any ratio whose information comes from events, and whose summaries are events and exposure."""

    size_counts_events = True
    summary_keys: ClassVar[Keys] = ("events", "exposure"), ("n",)

    def arm_variances(self, design: Assumptions) -> tuple[float, float]:
        return 1.0, 1.0

    def test_power(self, design: Assumptions, size: int, boundaries: Boundaries) -> Power | None:
        if design.alternative is None:
            return None
        # The odds that an event falls in the arm which the alternative gives more of them.
        side = 1 if design.alternative > self._null(design) else -1
        null, other = ((design.allocation * ratio) ** side for ratio in (self._null(design), design.alternative))
        shares = null / (1 + null), min(other / (1 + other), 1 - 1e-15)
        # Where only early looks have few events, their exact tails move the power by less than is printed.
        ends_with_few = size * min(shares[0], 1 - shares[0]) < FEW_EVENTS
        return split_power(boundaries, size, *shares, exact_below=FEW_EVENTS if self.robust and ends_with_few else 0)

    def variance_limits(self, design: Assumptions, estimate: float) -> tuple[float, float]:
        """Events tell most when they split evenly. Those that recur in a few patients tell much less."""
        odds = design.allocation * self.to_natural(min(max(estimate, -20), 20))
        most_inflation = max(10, 4 * _dispersion(design)) if self.events_recur else 2.5
        return 4.0, (2 + odds + 1 / odds) * most_inflation

    def prior_variance(self, design: Assumptions) -> float:
        return 4.0

    def compare(self, control: Arm, treatment: Arm, null: float) -> Fit:
        fit = compare_rates(control, treatment, null)
        if self.is_exact:
            return with_split_test(fit, control, treatment, null)
        return with_few_totals(fit, control, treatment, null) if self.robust else fit

    def absolute(self, control: Arm, treatment: Arm, sample: Sample | None, unit: str) -> Absolute | None:
        return _rates(control, treatment, sample)

    def log_likelihood(self, control: Arm, treatment: Arm, sample: Sample | None) -> ExactLikelihood | None:
        return of_events(control, treatment, None if self.is_exact else sample)


class Counts(EventRatio):
    events_recur = True
    has_exact_test = True
    has_small_sample_wald = True
    column_keys: ClassVar[Keys] = ("count", "exposure"), ("unit", *DATED)

    def arm_variances(self, design: Assumptions) -> tuple[float, float]:
        return _dispersion(design), _dispersion(design)

    def prior_variance(self, design: Assumptions) -> float:
        """A prior's weight is in events as informative as the trial's own."""
        return _dispersion(design) * super().prior_variance(design)

    def test_power(self, design: Assumptions, size: int, boundaries: Boundaries) -> Power | None:
        """Only Poisson counts split binomially."""
        return super().test_power(design, size, boundaries) if _dispersion(design) == 1 else None

    def compare(self, control: Arm, treatment: Arm, null: float) -> Fit:
        """Totals cannot show how much patients differ, so the plan is trusted for that."""
        fit = super().compare(control, treatment, null)
        return fit if self.dispersion == 1 else with_dispersion(fit, self.dispersion, null)

    def absolute(self, control: Arm, treatment: Arm, sample: Sample | None, unit: str) -> Absolute | None:
        return _rates(control, treatment, sample, self.dispersion)

    def log_likelihood(self, control: Arm, treatment: Arm, sample: Sample | None) -> ExactLikelihood | None:
        found = super().log_likelihood(control, treatment, sample)
        return replace(found, dispersion=self.dispersion) if found and sample is None else found

    def tally(self, arms: Sequence[Arm]) -> tuple[int, int]:
        return arms[0].events or 0, sum(arm.events or 0 for arm in arms)

    def analysable(self, observed: Observations) -> Mask:
        assert observed.time is not None
        return observed.known & (observed.time > 0)

    def _fit_by_wald(self, sample: Sample, null: float) -> Fit:
        has_events = sample.value[sample.treated].any() and sample.value[~sample.treated].any()
        if self.robust and self.has_small_sample_wald and has_events and not self.is_exact:
            return by_model(sample, "robust_poisson", null, sample.time, hc2=True, long_tails=self.allows_for_skew)
        return super()._fit_by_wald(sample, null)

    def _fit(self, sample: Sample, null: float) -> Fit:
        crude = super()._fit(sample, null)
        if crude.z is None or self.is_exact:
            return crude

        def model(sample: Sample) -> Fit:
            if crude.estimate is None:
                return Fit(estimator=crude.estimator, obstacle=crude.obstacle)
            return by_model(sample, "robust_poisson", null, sample.time)

        score = count_score(sample.value, sample.time, sample.treated, sample.strata)
        fit = with_score_test(model(replace(sample, covariates=None)), score, null, "robust score test")
        if self.robust:
            sets = split_by_stratum(sample.value, sample.time, sample.treated, sample.strata)
            fit = with_few_counts(fit, score, *sets, null)
        if self.allows_for_skew and crude.estimate is not None:
            unadjusted = replace(sample, covariates=None)
            by_arm = by_model(unadjusted, "robust_poisson", null, sample.time, hc2=True, long_tails=True)
            fit = no_bolder_than(fit, by_arm, null)
        return fit if sample.covariates is None else with_estimate(fit, model(sample))


class ModelledCounts(Counts):
    """Counts with a model of their own, which was chosen because they are not Poisson."""

    expects_dispersion = True
    has_exact_test = False
    has_small_sample_wald = False

    def test_power(self, design: Assumptions, size: int, boundaries: Boundaries) -> Power | None:
        return None
