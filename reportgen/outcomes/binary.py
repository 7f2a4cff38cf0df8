"""An event that each patient has or does not have, in two arms."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from reportgen.outcomes._likelihoods import of_proportions
from reportgen.outcomes._measure import DATED, EXTREMES, Assumptions, Measure, by_model
from reportgen.outcomes._observations import Sample
from reportgen.stats import Array, floats
from reportgen.stats.bayes import linked, unlinked
from reportgen.stats.estimation import (
    Absolute,
    Arm,
    Contrast,
    ExactLikelihood,
    Fit,
    Model,
    compare_proportions,
    conditional_logistic,
    mantel_haenszel,
    of_risks,
    restricted_rates,
    with_estimate,
    with_few_risks,
    with_fisher_test,
    with_inverted_test,
)

_MODELS: dict[str, Model] = {"odds": "logistic", "ratio": "robust_poisson", "difference": "robust_linear"}


@dataclass(frozen=True)
class Binary(Measure):
    contrast: Contrast

    has_exact_test = True
    has_small_sample_wald = True
    takes_beta_prior = True
    takes_survival_gain = True
    absolute_kind = "risk"
    planning_key = "control_rate"
    variance_follows_effect = True
    imputations = EXTREMES
    summary_keys = ("events", "n"), ("pending", "auxiliary")
    column_keys = ("status", "event", "no_event"), ("pending", "auxiliary", "auxiliary_after", *DATED)
    endpoint_keys = (), ("interval",)

    @property
    def limits(self) -> tuple[float, float]:
        return (0.0, math.inf) if self.is_ratio else (-1.0, 1.0)

    @property
    def rates(self) -> Self:
        return self

    @property
    def has_efficacy(self) -> bool:
        return self.contrast == "ratio"

    def treatment_rate(self, control_rate: float, effect: float) -> float:
        if self.contrast == "odds":
            return control_rate * effect / (1 + control_rate * (effect - 1))
        return control_rate * effect if self.is_ratio else control_rate + effect

    def arm_variances(self, design: Assumptions) -> tuple[float, float] | None:
        if design.control_rate is None:
            return None
        effect = self.no_effect if design.alternative is None else design.alternative
        return self._variance(design.control_rate), self._variance(self.treatment_rate(design.control_rate, effect))

    def variance_limits(self, design: Assumptions, estimate: float) -> tuple[float, float]:
        least, most = super().variance_limits(design, estimate)
        at_even_odds = (2 + design.allocation + 1 / design.allocation) * self._variance(0.5)
        if self.contrast == "odds":
            return max(least, at_even_odds), most
        return least, most if self.is_ratio else min(most, 1.5 * at_even_odds)

    def z_moments(self, design: Assumptions, effects: Array) -> tuple[Array, Array]:
        """Farrington and Manning's: the null variance is at the rates that the score test would fit."""
        assert design.control_rate is not None
        null, control = self.to_analysis(self._null(design)), floats(design.control_rate)
        n0, n1 = floats(1 / (1 + design.allocation)), floats(design.allocation / (1 + design.allocation))
        # A risk ratio is tested by the treatment's rate less the null ratio times the control's.
        weight = math.exp(null) if self.contrast == "ratio" else 1.0

        def sd(rate0: Array, rate1: Array) -> Array:
            variance0, variance1 = rate0 * (1 - rate0), rate1 * (1 - rate1)
            if self.contrast == "odds":
                return np.sqrt(1 / (n0 * variance0) + 1 / (n1 * variance1))
            return np.sqrt(weight**2 * variance0 / n0 + variance1 / n1)

        with np.errstate(all="ignore"):
            treated = unlinked(linked(control, self.contrast) + effects, self.contrast)
            treated = np.where((treated > 0) & (treated < 1), treated, np.nan)
            under_null = sd(*restricted_rates(n0 * control, n0, n1 * treated, n1, self.contrast, null))
            distance = treated - weight * control if self.contrast == "ratio" else effects - null
            return distance / under_null, sd(control, treated) / under_null

    def from_survival(self, control: float, treatment: float, sign: int) -> float:
        rates = linked(np.array([control, treatment] if sign > 0 else [1 - control, 1 - treatment]), self.contrast)
        return self.to_natural(float(rates[1] - rates[0]))

    def compare(self, control: Arm, treatment: Arm, null: float) -> Fit:
        fit = compare_proportions(control, treatment, self.contrast, null)
        if self.is_exact:
            return with_fisher_test(fit, control, treatment, self.contrast)
        if self.allows_for_skew:
            counts = (floats(count or 0) for arm in (control, treatment) for count in (arm.events, arm.n))
            fit = self._less_skewed(fit, null, *counts)
        return self._with_interval(fit, null)

    def _less_skewed(self, fit: Fit, null: float, *counts: Array) -> Fit:
        x0, n0, x1, n1 = counts
        corrected = with_few_risks(fit, x0, n0, x1, n1, self.contrast, null)
        if corrected is fit or fit.interval:
            return corrected
        return replace(corrected, wald_is_sound=self.interval is None)

    def _with_interval(self, fit: Fit, null: float) -> Fit:
        """With no standard error there is no Wald interval, and the score interval stays."""
        if self.interval == "wald" and fit.se:
            return replace(fit, interval=None)
        if fit.z_against and not fit.interval:
            return replace(with_inverted_test(fit, null), wald_is_sound=self.interval is None)
        return fit

    def absolute(self, control: Arm, treatment: Arm, sample: Sample | None, unit: str) -> Absolute | None:
        if control.events is None or treatment.events is None or not (control.n and treatment.n):
            return None
        return of_risks(control.events, control.n, treatment.events, treatment.n)

    def fewest_events(self, *arms: Arm) -> int | None:
        counted = [(arm.events, arm.n) for arm in arms if arm.events is not None and arm.n is not None]
        return min((min(events, n - events) for events, n in counted), default=None)

    def log_likelihood(self, control: Arm, treatment: Arm, sample: Sample | None) -> ExactLikelihood | None:
        return of_proportions(control, treatment, sample, self.contrast)

    def _variance(self, rate: float) -> float:
        if self.contrast == "odds":
            return 1 / (rate * (1 - rate))
        return (1 - rate) / rate if self.is_ratio else rate * (1 - rate)

    def _fit_by_wald(self, sample: Sample, null: float) -> Fit:
        is_mantel_haenszel = sample.strata is not None and sample.covariates is None
        if self.robust and self.contrast != "odds" and not (is_mantel_haenszel or self.is_exact):
            return by_model(sample, _MODELS[self.contrast], null, hc2=True)
        return super()._fit_by_wald(sample, null)

    def _fit(self, sample: Sample, null: float) -> Fit:
        if sample.strata is None:
            simple = super()._fit(sample, null)
        else:
            simple = mantel_haenszel(sample.value == 1, sample.treated, sample.strata, self.contrast, null)
            if self.allows_for_skew:
                arms, event = (~sample.treated, sample.treated), sample.value == 1
                counts = (floats(np.bincount(sample.strata, rows)) for arm in arms for rows in (arm & event, arm))
                simple = self._less_skewed(simple, null, *counts)
            simple = self._with_interval(simple, null)
        if sample.covariates is None:
            return simple
        if self.contrast == "odds" and sample.strata is not None and sample.has_small_strata:
            model = conditional_logistic(sample.value == 1, sample.treated, sample.strata, sample.covariates, null)
        else:
            model = by_model(sample, _MODELS[self.contrast], null)
        fit = with_estimate(simple, model)
        # The test's interval stays with its own estimate. It takes the model's place only where it must, or is named.
        return fit if null or self.interval == "score" or not (simple.se and model.se) else replace(fit, interval=None)
