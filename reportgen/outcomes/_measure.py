"""What every type of outcome can be asked."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, Protocol, TypeVar

import numpy as np

from reportgen.outcomes._observations import Observations, Sample
from reportgen.stats import Array, Mask
from reportgen.stats.estimation import (
    MOST_COEFFICIENTS,
    Absolute,
    Arm,
    Contrast,
    ExactLikelihood,
    Fit,
    Imputed,
    Kind,
    Model,
    Proportionality,
    compare_by_model,
    indicators,
    wald,
)
from reportgen.stats.sequential import Boundaries, Power

Keys = tuple[tuple[str, ...], tuple[str, ...]]  # those that are needed, and those that are allowed besides
PerArm = TypeVar("PerArm")
# The keys that date an outcome which is assessed once.
DATED = ("date", "assessed_after")
EXTREMES = ("failure", "worst_case", "best_case")


class Assumptions(Protocol):
    """What a design assumes, on the natural scale."""

    null_value: float | None
    alternative: float | None
    control_rate: float | None
    control_shares: tuple[float, ...] | None
    sd: float | None
    dispersion: float | None
    allocation: float


class LinkedRates(Protocol):
    """How an effect links the rates of two arms."""

    @property
    def contrast(self) -> Contrast: ...

    def treatment_rate(self, control_rate: float, effect: float) -> float: ...


@dataclass(frozen=True)
class Measure:
    """A type of outcome with one measure of effect. The analysis scale is the log for a ratio."""

    label: str
    is_ratio: bool
    # From the endpoint, if `endpoint_keys` has them.
    horizon: float | None = field(default=None, kw_only=True)
    levels: tuple[str, ...] = field(default=(), kw_only=True)
    interval: str | None = field(default=None, kw_only=True)
    is_exact: bool = field(default=False, kw_only=True)  # the design asks for the exact test
    robust: bool = field(default=False, kw_only=True)  # the test does without the model's assumptions
    allows_for_skew: bool = field(default=False, kw_only=True)  # `robust`, if arms or their risks are to be uneven
    dispersion: float = field(default=1.0, kw_only=True)  # as planned for counts: their variance over their mean
    impute: str | None = field(default=None, kw_only=True)  # one of `imputations`
    shift: float = field(default=0.0, kw_only=True)

    arms: ClassVar[int] = 2
    imputations: ClassVar[tuple[str, ...]] = ()
    size_counts_events: ClassVar[bool] = False
    is_timed: ClassVar[bool] = False  # patients are followed until an event, so a cut-off shortens their follow-up
    can_be_simulated: ClassVar[bool] = False  # the rest of its follow-up, from proportional hazards
    events_recur: ClassVar[bool] = False
    expects_dispersion: ClassVar[bool] = False
    has_units: ClassVar[bool] = False
    spends_by_precision: ClassVar[bool] = False  # by default, since its information does not grow with its size
    has_exact_test: ClassVar[bool] = False
    robust_in_equal_arms: ClassVar[bool] = False  # by default, since its textbook test can miss its level even there
    has_small_sample_wald: ClassVar[bool] = False  # if so, its model's own test is robust by default
    takes_beta_prior: ClassVar[bool] = False
    takes_survival_gain: ClassVar[bool] = False
    variance_follows_effect: ClassVar[bool] = False  # if so, it has `z_moments`

    absolute_kind: ClassVar[Kind] = "mean"  # what the effect is a difference in, unless it is a ratio

    # The key of the design that gives the variance; then those of an arm's summary, of a file of outcomes and of the
    # endpoint.
    planning_key: ClassVar[str] = ""
    summary_keys: ClassVar[Keys]
    column_keys: ClassVar[Keys]
    endpoint_keys: ClassVar[Keys] = (), ()

    @property
    def unit(self) -> str:
        return "events" if self.size_counts_events else "patients"

    @property
    def splits_events(self) -> bool:
        """Whether it is tested and monitored on the treatment's share of the events."""
        return self.is_exact and self.size_counts_events

    @property
    def has_efficacy(self) -> bool:
        """Whether one minus the effect is the share of events prevented."""
        return self.is_ratio and self.size_counts_events

    @property
    def waits_for_follow_up(self) -> bool:
        """A patient counts towards the size from the first day, long before telling much."""
        return self.is_timed and not self.size_counts_events

    @property
    def accrues_with_follow_up(self) -> bool:
        """Patients already entered go on adding to what is known."""
        return self.size_counts_events or self.is_timed

    @property
    def imputes_means(self) -> bool:
        """From a model, where others impute the best or the worst value."""
        return "at_random" in self.imputations

    @property
    def can_end_early(self) -> bool:
        """Whether a patient's outcome can be told as it stood on any day of their follow-up."""
        return self.is_timed

    @property
    def strategies(self) -> tuple[str, ...]:
        """Those for an intercurrent event that suit it."""
        suits = {
            "treatment_policy": True,
            "hypothetical": self.can_end_early or bool(self.imputations),
            "composite": self.imputations == EXTREMES or self.is_timed,
            "while_on_treatment": self.can_end_early,
        }
        return tuple(name for name, suited in suits.items() if suited)

    @property
    def no_effect(self) -> float:
        return 1.0 if self.is_ratio else 0.0

    @property
    def limits(self) -> tuple[float, float]:
        return (0.0, math.inf) if self.is_ratio else (-math.inf, math.inf)

    @property
    def rates(self) -> LinkedRates | None:
        """How the effect links two arms' rates, if a trial can be enumerated as two binomial counts."""
        return None

    def of_arms(self, treatment: PerArm, control: PerArm) -> tuple[PerArm, ...]:
        """One for each arm that the measure has."""
        return treatment, control

    def to_analysis(self, natural: float) -> float:
        return math.log(natural) if self.is_ratio else natural

    def to_natural(self, value: float) -> float:
        if not self.is_ratio:
            return value
        return math.exp(value) if value < 700 else math.inf

    def with_arms_exchanged(self, natural: float) -> float:
        return 1 / natural if self.is_ratio else 0.0 - natural  # never a negative zero

    def from_survival(self, control: float, treatment: float, sign: int) -> float:
        """The effect that takes the share of patients doing well from one value to another."""
        raise NotImplementedError

    def treatment_rate(self, control_rate: float, effect: float) -> float:
        """For a measure that is planned from a rate."""
        return control_rate + effect

    def evident_benefit(self, name: str) -> str | None:
        """Which way is better, where an endpoint's name leaves no doubt and the measure invites a slip."""
        return None

    def arm_variances(self, design: Assumptions) -> tuple[float, float] | None:
        """What one unit of size in each arm (control, treatment) adds to the variance, as planned."""
        raise NotImplementedError

    def z_moments(self, design: Assumptions, effects: Array) -> tuple[Array, Array]:
        """At each effect on the analysis scale: the mean of z in a trial of size 1, and its standard deviation."""
        raise NotImplementedError

    def test_power(self, design: Assumptions, size: int, boundaries: Boundaries) -> Power | None:
        """At the alternative, by the test that will be used. A measure with `rates` is enumerated instead."""
        return None

    def _null(self, design: Assumptions) -> float:
        return self.no_effect if design.null_value is None else design.null_value

    def unit_variance(self, design: Assumptions) -> float | None:
        """The planned variance of the estimate, times the size."""
        if (variances := self.arm_variances(design)) is None:
            return None
        return (1 + design.allocation) * (variances[0] + variances[1] / design.allocation)

    def variance_limits(self, design: Assumptions, estimate: float) -> tuple[float, float]:
        """The least and the most that is credible for this estimate's variance, times the size."""
        planned = self.unit_variance(design)
        return (0.0, math.inf) if planned is None else (planned / 5, planned * 6)

    def prior_variance(self, design: Assumptions) -> float | None:
        """A prior's variance times its size."""
        return self.unit_variance(design)

    def size(self, *arms: Arm) -> int | None:
        counts = [arm.events if self.size_counts_events else arm.n for arm in arms]
        return None if None in counts else sum(count or 0 for count in counts)

    def column_keys_for(self, given: set[str]) -> Keys:
        """An outcome that can be given in several ways chooses by the keys that are there."""
        return self.column_keys

    def cut(self, observed: Observations, day: np.datetime64, window: Array | None) -> Observations:
        """What was known on a day. `window` is each patient's time since randomisation, if that is known."""
        if observed.auxiliary is not None and observed.auxiliary_due is not None:
            observed = replace(observed, auxiliary=np.where(observed.auxiliary_due > day, "", observed.auxiliary))
        if observed.due is None:
            return observed
        late = observed.due > day
        time = None if observed.time is None else np.where(late, np.nan, observed.time)
        value = np.where(late, np.nan, observed.value)
        return replace(
            observed, value=value, pending=observed.pending | late, time=time, due=None, uncut_due=observed.due
        )

    def analysable(self, observed: Observations) -> Mask:
        return observed.known

    def worst_and_best(self, sign: int) -> tuple[float, float]:
        """Of a patient's value, where that is an event or a level."""
        top = float(max(len(self.levels) - 1, 1))
        return (0.0, top) if sign > 0 else (top, 0.0)

    def completed(self, observed: Observations, treated: Mask, sign: int) -> Observations:
        """With the worst or the best value for each missing one, if that is asked for and each arm has an outcome."""
        arms = self.of_arms(treated, ~treated)
        if self.impute not in EXTREMES or not all(observed.known[rows].any() for rows in arms):
            return observed
        worst, best = self.worst_and_best(sign)
        fails = {"failure": np.ones_like(treated), "worst_case": treated, "best_case": ~treated}[self.impute or ""]
        return replace(observed, value=np.where(observed.missing, np.where(fails, worst, best), observed.value))

    def entering(self, observed: Observations) -> Mask:
        """Those whom the estimator takes: all who are `analysable`, and any whom it imputes."""
        return self.analysable(observed) | (observed.missing & bool(self.impute and self.imputes_means))

    def imputed(self, sample: Sample) -> Imputed | str:
        """For a measure that `imputes_means`; or why that cannot be done."""
        raise NotImplementedError

    def size_analysed(self, arms: Sequence[Arm], sample: Sample | None) -> int | None:
        """The arms' summaries are of what was observed, and leave out those whose means are imputed."""
        if sample and sample.pending is not None and self.impute and self.imputes_means:
            return int((~sample.pending).sum())
        return self.size(*arms)

    def summarise(self, observed: Observations, rows: Mask) -> Arm:
        known = rows & observed.known
        arm = self._summary(observed.value[known], None if observed.time is None else observed.time[known])
        return replace(arm, pending=int((rows & observed.awaited).sum()))

    def compare(self, control: Arm, treatment: Arm, null: float) -> Fit:
        """From summaries, with `null` on the analysis scale."""
        raise NotImplementedError

    def compare_patients(self, sample: Sample, null: float, *, by_wald: bool = False) -> Fit:
        """`by_wald` asks for the model's own test in place of a score test."""
        if self.arms == 2 and (sample.treated.all() or not sample.treated.any()):
            return Fit(obstacle="an arm has no patient with a known outcome")
        fit = self._fit_by_wald(sample, null) if by_wald else self._fit(sample, null)
        if fit.estimate is None and fit.z is None:
            return fit
        return replace(fit, allows_for=sample.terms)

    def absolute(self, control: Arm, treatment: Arm, sample: Sample | None, unit: str) -> Absolute | None:
        """From the arms alone, with no strata or covariates; None if they do not tell. `unit` is that of time."""
        if control.mean is None or treatment.mean is None:
            return None
        return Absolute("mean", control.mean, treatment.mean, treatment.mean - control.mean, None)

    def time_for_risks(self, samples: Sequence[Sample], unit: str) -> float | None:
        """The one time by which these comparisons give their absolute risks, if the measure needs one."""
        return None

    def absolute_as_estimated(
        self, crude: Absolute | None, estimate: float, interval: tuple[float, float] | None, null: float
    ) -> Absolute | None:
        """A measure that is a difference keeps the analysis's own estimate. All are on the natural scale."""
        if self.is_ratio:
            return crude
        control, treatment = (crude.control, crude.treatment) if crude else (None, None)
        return Absolute(self.absolute_kind, control, treatment, estimate, interval, self.horizon)

    def tally(self, arms: Sequence[Arm]) -> tuple[int, int]:
        """What a rule in counts reads: the treatment's events, and how many there could have been."""
        return arms[0].events or 0, arms[0].n or 0

    def sample_values(self, sample: Sample) -> dict[str, object]:
        """What the patients of one arm, or of all together, add to their summary."""
        return {}

    def model_values(self, sample: Sample, visits: Sequence[str]) -> dict[str, object]:
        """What the patients of both arms add to a comparison's results. `visits` are the planned ones' names."""
        return {}

    def at_each_cut(self, control: Arm, treatment: Arm) -> list[Fit]:
        """For an ordered scale, the effect wherever it is cut in two."""
        return []

    def uneven_p(self, control: Arm, treatment: Arm) -> float | None:
        """Tests that those effects are equal."""
        return None

    def fewest_events(self, *arms: Arm) -> int | None:
        """The least of the counts on which a normal likelihood depends, if it depends on any that are known."""
        return min((arm.events for arm in arms if arm.events is not None), default=None)

    def log_likelihood(self, control: Arm, treatment: Arm, sample: Sample | None) -> ExactLikelihood | None:
        """The likelihood itself, from the patients if there are any. None if there is only the normal one."""
        return None

    def proportionality(self, sample: Sample) -> Proportionality | None:
        """The check of proportional hazards, where the estimate comes from Cox's model."""
        return None

    def _summary(self, values: Array, times: Array | None) -> Arm:
        return Arm(len(values), int(values.sum()), exposure=None if times is None else float(times.sum()))

    def _fit_by_wald(self, sample: Sample, null: float) -> Fit:
        fit = self._fit(sample, null)
        return _by_wald(fit, null) if fit.by_score else fit

    def _fit(self, sample: Sample, null: float) -> Fit:
        """With no strata or covariates, the summaries say it all."""
        control, treatment = sample.take(~sample.treated), sample.take(sample.treated)
        return self.compare(
            self._summary(control.value, control.time), self._summary(treatment.value, treatment.time), null
        )


def _by_wald(fit: Fit, null: float) -> Fit:
    fit = Fit(fit.estimate, fit.se, estimator=fit.estimator, test="Wald test", obstacle=fit.obstacle)
    if fit.estimate is None or fit.se is None:
        return fit
    return replace(fit, z=(fit.estimate - null) / fit.se, information=fit.se**-2)


def by_model(
    sample: Sample,
    model: Model,
    null: float,
    exposure: Array | None = None,
    *,
    hc2: bool = False,
    long_tails: bool = False,
) -> Fit:
    """A regression with a term for each stratum and covariate."""
    parts = [] if sample.strata is None else [indicators(sample.strata)]
    if sample.covariates is not None:
        parts.append(sample.covariates)
    covariates = np.column_stack(parts) if parts else None
    if covariates is not None and covariates.shape[1] > MOST_COEFFICIENTS:
        return Fit(obstacle=f"the model would have more than {MOST_COEFFICIENTS} coefficients")
    fit = compare_by_model(
        sample.value,
        sample.treated,
        model,
        covariates=covariates,
        exposure=exposure,
        null=null,
        hc2=hc2,
        long_tails=long_tails,
    )
    if hc2 or model == "linear" or fit.estimate is None or fit.se is None or not sample.has_small_strata:
        return fit
    # A sandwich is made of residuals, and each stratum's term takes one of them away.
    patients, terms = len(sample.value), parts[0].shape[1] + 1
    return wald(fit.estimate, fit.se**2 * patients / (patients - terms), null, fit.estimator)
