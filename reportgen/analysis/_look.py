"""One look's result, however it was given: as an estimate, as summaries, or as patients."""

import datetime
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from reportgen._explorable import Explorable, p_text, with_interval
from reportgen._numbers import number, significant
from reportgen.data import Cohort, Patients
from reportgen.errors import InputError
from reportgen.outcomes import Observations, Sample
from reportgen.stats import Z_95, Mask
from reportgen.stats.estimation import Absolute, Arm, Fit, Proportionality, effect_where
from reportgen.trial import LookSpec, Plan, ResultSpec, Scale, Study, is_safety_review


@dataclass(frozen=True, repr=False)
class Cut:
    """An ordered scale cut in two, just before the level at `place`."""

    place: int
    fit: Fit
    estimate: float | None
    interval: tuple[float, float] | None


@dataclass(frozen=True, repr=False)
class Weighted:
    """The statistic after an amendment by arm, at its `fraction` of the earlier plan, and how fast it moves."""

    z: float
    fraction: float
    per_effect: float
    per_usual_z: float


@dataclass(frozen=True, repr=False, eq=False)
class Look(Explorable):
    """One look at one comparison, such as `analysis.now`. A figure that the data do not give is None.

    Effects are on the internal scale, where zero is the null value and larger is better; `analysis.plan.scale` turns
    them back.

    Attributes:
        cutoff: The date to which the data were cut, if one was given.
        size: The events or the patients analysed, whichever the design counts.
        treatment: The arm's summary, with `n` and `events` or `mean`. None where only an estimate was typed.
        control: The same for control. None for a single arm.
        estimate: The effect. None if there is none, as for a ratio with no events in an arm.
        se: Its standard error; for a ratio, that of its log.
        interval: Its nominal 95% interval, with the lower end first.
        z: The test statistic against the null value, positive in favour of the treatment.
        p: The nominal two-sided p-value.
        index: Counts this comparison's looks from 0, where `number` counts the whole trial's from 1.
        turn: The number of tests that it had before this look. A review is not one.
        effective_size: Where the plan spends by precision, the size planned to give its `held_information`.

    Example:
        >>> analysis = reportgen.analyse("params/cgd.yaml", look=2)
        >>> low, high = analysis.now.interval
        >>> low < analysis.now.estimate < high
        True
    """

    _DOCUMENTED = ("control", "cutoff", "estimate", "interval", "number", "p", "se", "size", "treatment", "z")

    index: int
    spec: LookSpec
    scale: Scale
    overrun: bool
    size: float | None
    arms: tuple[Arm, ...]
    patients: Patients | None
    sample: Sample | None
    fit: Fit
    estimate: float | None
    interval: tuple[float, float] | None
    size_is_implied: bool = False
    time_unit: str = ""
    held_information: float | None = None
    effective_size: float | None = None
    turn: int = 0
    stalled: bool = False  # it gained no information on the look before
    time_for_risks: float | None = None  # where it is shared with other treatments
    weighted: Weighted | None = None

    def __repr__(self) -> str:
        return f"<Look {self.number}>"

    def _lines(self) -> Iterator[str]:
        measure = self.scale.measure
        yield self.name + (f", data to {self.cutoff.isoformat()}" if self.cutoff else "")
        if not self.analysed:
            yield "Not analysed"
            return
        if self.known_size is not None:
            yield f"Size: {number(self.known_size)} {measure.unit}"
        for name, arm in zip(("Treatment", "Control"), self.arms, strict=False):
            given = {"patients": arm.n, "events": arm.events}
            figures = [f"{what} {number(count)}" for what, count in given.items() if count is not None]
            yield f"{name}: {', '.join(figures if arm.mean is None else [*figures, f'mean {significant(arm.mean)}'])}"
        effect = with_interval(self.natural_estimate, self.natural_model_interval)
        yield f"Estimate ({measure.label}, nominal 95% interval): {effect}"
        test = "Test, without covariates" if self.has_two_analyses else "Test"
        yield f"{test}: z {number(self.z, 2)}, nominal p {p_text(self.printed_p)}"

    @property
    def number(self) -> int:
        """Among the whole trial's looks, from 1."""
        return self.spec.number or self.index + 1

    @property
    def analysed(self) -> bool:
        return bool(self.arms) or self.estimate is not None

    @property
    def is_review(self) -> bool:
        return self.spec.review is not None

    @property
    def is_unknown(self) -> bool:
        """It was held and spent its error, but its result is not to hand."""
        return self.spec.result is not None

    @property
    def is_tested(self) -> bool:
        """A review meets no boundary, and nor do data that came in after the trial stopped."""
        return (self.analysed or self.is_unknown) and not (self.overrun or self.is_review)

    @property
    def treatment(self) -> Arm | None:
        return self.arms[0] if self.arms else None

    @property
    def control(self) -> Arm | None:
        return self.arms[1] if len(self.arms) > 1 else None

    @property
    def z(self) -> float | None:
        return None if self.fit.z is None else self.scale.sign * self.fit.z + 0.0

    @property
    def tested_z(self) -> float | None:
        """The statistic that meets the boundaries."""
        return self.weighted.z if self.weighted else self.z

    @property
    def cutoff(self) -> datetime.date | None:
        return self.spec.cutoff

    @property
    def cohort(self) -> Cohort | None:
        return self.patients.cohort if self.patients else None

    @property
    def counts(self) -> list[tuple[int, int]]:
        """Events and patients on treatment and then on control; empty if they were not given."""
        known = [(arm.events, arm.n) for arm in self.arms if arm.events is not None and arm.n is not None]
        return known if len(known) == len(self.arms) else []

    @property
    def tally(self) -> tuple[int, int]:
        """What a rule in counts reads: the treatment's events, among its patients or among the events of both arms."""
        return self.scale.measure.tally(self.arms)

    @property
    def exposure_ratio(self) -> float | None:
        """Treatment to control."""
        if self.treatment and self.control and self.treatment.exposure and self.control.exposure:
            return self.treatment.exposure / self.control.exposure
        return None

    @property
    def name(self) -> str:
        if self.is_review:
            return f"Look {self.number} (review)"
        return "Final" if self.spec.final else f"Look {self.number}"

    @property
    def known_size(self) -> float | None:
        """Counted or typed, and not merely implied by a standard error."""
        return None if self.size_is_implied else self.size

    @property
    def held_size(self) -> float | None:
        """The size when the look was held, before any late reports."""
        return self.size if self.spec.size is None else self.spec.size

    @property
    def held_at(self) -> float | None:
        """The size that governs the boundaries."""
        return self.held_size if self.effective_size is None else self.effective_size

    @property
    def can_claim(self) -> bool:
        """An interim look that has gained no information has no alpha to spend."""
        return self.spec.final or not self.stalled

    @property
    def claiming_z(self) -> float | None:
        return self.z if self.can_claim else None

    @property
    def progress(self) -> float | None:
        """What is set against the planned size, to tell a reader the share of the plan."""
        return self.size if self.effective_size is None else self.effective_size

    @property
    def to_record(self) -> tuple[str, str] | None:
        """The key and value that would keep this look's boundaries from moving, if they could move."""
        if not self.spec.is_from_data or self.is_review:
            return None
        if self.held_information is not None:
            return ("information", f"{self.held_information:.12g}") if self.spec.information is None else None
        return ("size", f"{self.size:.0f}") if self.spec.size is None and self.size is not None else None

    @property
    def se(self) -> float | None:
        return self.fit.se

    @property
    def information(self) -> float | None:
        return self.fit.information

    @property
    def unadjusted(self) -> float | None:
        """The estimate that the statistic belongs to, where covariates make `estimate` another."""
        return None if self.fit.unadjusted is None else self.scale.from_analysis(self.fit.unadjusted)

    @property
    def has_two_analyses(self) -> bool:
        """The test and `centre` take no covariates, and `estimate` does."""
        return self.fit.unadjusted is not None

    @property
    def centre(self) -> float | None:
        """The estimate that is printed with the test."""
        return self.unadjusted if self.has_two_analyses else self.estimate

    @property
    def centre_interval(self) -> tuple[float, float] | None:
        """The interval that belongs to `centre`."""
        if not self.has_two_analyses:
            return self.interval
        ends = self.fit.interval or self.fit.unadjusted_interval
        return _internal(ends, self.scale) if ends else None

    @property
    def model_z(self) -> float | None:
        """Of the model that gave `estimate`: Wald's, or that of its t test."""
        if not self.fit.by_score:
            return self.z
        return self.estimate / self.se if self.estimate is not None and self.se else None

    @property
    def model_p(self) -> float | None:
        """Two-sided, against the null value."""
        if not self.fit.by_score:
            return self.p
        return None if self.model_z is None else float(2 * ndtr(-abs(self.model_z)))

    @property
    def model_p_one_sided(self) -> float | None:
        return None if self.model_z is None else float(ndtr(-self.model_z))

    @property
    def model_interval(self) -> tuple[float, float] | None:
        """The interval that belongs to `estimate`."""
        return self.interval if self.spec.nominal_ci else on_internal_scale(self.fit, self.scale)[1]

    @property
    def interval_apart_from_test(self) -> tuple[float, float] | None:
        """Of `estimate`, where the test is not beside it: Wald's, if that is sound, which goes with `model_p`."""
        if self.fit.wald_is_sound and (ends := self.fit.wald_interval):
            return _internal(ends, self.scale)
        return self.model_interval

    @property
    def natural_estimate(self) -> float | None:
        """On the user's scale. One that was typed is given back to its last digit."""
        if self.estimate is None:
            return None
        return self.spec.estimate or self.scale.natural(self.estimate)

    @property
    def natural_model_interval(self) -> tuple[float, float] | None:
        """As `natural_estimate`, to which it belongs."""
        if self.spec.nominal_ci:
            return self.spec.nominal_ci
        return self.scale.natural_range(self.model_interval) if self.model_interval else None

    @cached_property
    def cuts(self) -> list[Cut]:
        """Empty unless the outcome is on an ordered scale, and both arms have patients."""
        if not (self.control and self.treatment and self.control.n and self.treatment.n):
            return []
        fits = self.scale.measure.at_each_cut(self.control, self.treatment)
        return [Cut(place, fit, *on_internal_scale(fit, self.scale)) for place, fit in enumerate(fits, 1)]

    @cached_property
    def uneven_p(self) -> float | None:
        """Tests that the effect is the same at all the `cuts`."""
        if not (self.cuts and self.control and self.treatment):
            return None
        return self.scale.measure.uneven_p(self.control, self.treatment)

    @cached_property
    def absolute(self) -> Absolute | None:
        """A measure that is a difference keeps the analysis's own estimate. A single arm is set against its null."""
        scale, measure = self.scale, self.scale.measure
        crude = None
        if self.control and self.treatment:
            at_time = replace(measure, horizon=self.time_for_risks or measure.horizon)
            crude = at_time.absolute(self.control, self.treatment, self.sample, self.time_unit)
        if self.centre is None:
            return crude
        ends = scale.natural_range(self.centre_interval) if self.centre_interval else None
        return measure.absolute_as_estimated(crude, scale.natural(self.centre), ends, scale.null_value)

    @cached_property
    def proportionality(self) -> Proportionality | None:
        return self.scale.measure.proportionality(self.sample) if self.sample and self.estimate is not None else None

    def effect_where(self, z: float) -> float | None:
        """The effect against which the monitored statistic would be `z`; infinite if there is none."""
        found = effect_where(self.fit, self.scale.sign * z, self.scale.analysis_null)
        return None if found is None else self.scale.from_analysis(found)

    def estimate_reaching(self, z: float) -> float | None:
        """The estimate that would give this statistic, with the information that there is."""
        if not self.information:
            return None
        if self.fit.by_score or self.estimate is None or (limit := self.effect_where(z)) is None:
            return z / math.sqrt(self.information)
        return self.estimate - limit

    def has_result_of(self, other: "Look") -> bool:
        """Whether it is the same look, perhaps read a second time."""
        is_in_place = self.index == other.index and self.overrun == other.overrun and self.scale == other.scale
        return is_in_place and (self.size, self.estimate, self.z) == (other.size, other.estimate, other.z)

    def effects_between(self, high_z: float, low_z: float) -> tuple[float, float] | None:
        low, high = self.effect_where(high_z), self.effect_where(low_z)
        return None if low is None or high is None else (low, high)

    @property
    def p_one_sided(self) -> float | None:
        if self.fit.tails:
            return self.fit.tails[0 if self.scale.sign > 0 else 1]
        return None if self.z is None else float(ndtr(-self.z))

    @property
    def z_against_no_effect(self) -> float | None:
        """`z`, but measured from no effect where that is from a margin."""
        fit, scale = self.fit, self.scale
        if self.z is None or not scale.no_effect:
            return self.z
        if fit.z_against:
            return scale.sign * fit.z_against(0.0) + 0.0
        if fit.estimate is None or not fit.se:
            return None
        return scale.sign * fit.estimate / fit.se + 0.0

    @cached_property
    def p_worse(self) -> float | None:
        """One-sided, for being worse than control. An exact test has a tail of its own, which is not 1 - p."""
        tails = self.fit.tails
        if tails and self.scale.no_effect and self.control and self.treatment:
            tails = self.scale.measure.compare(self.control, self.treatment, 0.0).tails
        if tails:
            return tails[1 if self.scale.sign > 0 else 0]
        z = self.z_against_no_effect
        return None if z is None else float(ndtr(z))

    @property
    def p(self) -> float | None:
        if self.fit.tails:
            return min(2 * min(self.fit.tails), 1.0)
        return None if self.z is None else float(2 * ndtr(-abs(self.z)))

    @property
    def printed_p(self) -> float | None:
        """`p`, but Fisher's is summed as R and SAS sum it. No verdict rests on it."""
        return self.p if self.fit.fisher_p is None else self.fit.fisher_p


def on_internal_scale(fit: Fit, scale: Scale) -> tuple[float | None, tuple[float, float] | None]:
    """The estimate, and the nominal 95% interval that belongs to it. Either may exist without the other."""
    estimate = None if fit.estimate is None else scale.from_analysis(fit.estimate)
    if fit.interval and fit.unadjusted is None:
        return estimate, _internal(fit.interval, scale)
    if estimate is None or fit.se is None:
        return estimate, None
    return estimate, (estimate - Z_95 * fit.se, estimate + Z_95 * fit.se)


def _internal(ends: tuple[float, float], scale: Scale) -> tuple[float, float]:
    low, high = sorted(map(scale.from_analysis, ends))
    return low, high


def _completed(patients: Patients, study: Study) -> Observations:
    """A look's `patients` keep the outcomes as observed; its arms and its sample have any that are filled in."""
    assert patients.cohort.outcomes is not None
    scale = Scale.of(study)
    return scale.measure.completed(patients.cohort.outcomes, patients.treated, scale.sign)


def sample_of(patients: Patients, study: Study, rows: Mask | None = None) -> Sample:
    """Under the arm randomised: all who can be analysed, or those of them in `rows`."""
    observed, variables, spec = _completed(patients, study), patients.cohort.variables, study.outcome_spec
    assert spec is not None
    usable = Scale.of(study).measure.entering(observed)
    strata, covariates = ([variables[name].values for name in names] for names in (spec.strata, spec.adjust_for))
    return Sample.of(observed, patients.treated, usable if rows is None else usable & rows, strata, covariates)


def ids_in_sample(patients: Patients, study: Study) -> list[str]:
    """Of the rows of `sample_of`, in order."""
    return list(patients.ids[Scale.of(study).measure.entering(_completed(patients, study))])


def not_yet_analysed(plan: Plan) -> Look:
    """Stands in for the looks of a comparison that has had none."""
    spec = LookSpec().numbered(len(plan.study.whole.looks))
    fit = Fit(obstacle="this endpoint has not been analysed yet")
    if is_safety_review(plan.study.whole):
        fit = Fit(obstacle="a safety review is blind to efficacy")
    return Look(0, spec, plan.scale, False, None, (), None, None, fit, None, None)


def read_look(plan: Plan, index: int, patients: Patients | None) -> Look:
    study, scale, measure = plan.study, plan.scale, plan.scale.measure
    spec, sample = study.looks[index], None
    if spec.is_from_data:
        assert patients is not None and patients.cohort.outcomes is not None
        sample, rows = sample_of(patients, study), measure.of_arms(patients.treated, ~patients.treated)
        arms = [measure.summarise(_completed(patients, study), members) for members in rows]
    else:
        arms = _typed_arms(spec)
    size: float | None = measure.size_analysed(arms, sample) if arms else None
    if size is None:
        size = spec.size
    if spec.result:
        fit = Fit(obstacle="the result of this look is not known")
    elif spec.estimate is not None:
        fit = _as_given(spec, spec.estimate, size, plan)
    elif sample and study.outcome_spec:
        fit = measure.compare_patients(sample, scale.analysis_null, by_wald=study.outcome_spec.test == "model")
    else:
        fit = measure.compare(arms[-1], arms[0], scale.analysis_null)
    estimate, interval = estimate_and_interval(fit, scale)
    if spec.nominal_ci:
        interval = scale.internal_range(spec.nominal_ci)
    overrun = _follows_a_stop(study, index)
    unit = study.outcome_spec.unit if study.outcome_spec else ""
    look = Look(
        index, spec, scale, overrun, size, tuple(arms), patients, sample, fit, estimate, interval, time_unit=unit
    )
    if size is None and plan.unit_variance and fit.se:
        return replace(look, size=plan.unit_variance / fit.se**2, size_is_implied=True)
    return look


def typed_part(look: Look, result: ResultSpec, plan: Plan) -> Look:
    """The look in some of its patients, whose result was typed. It is for its estimate, and tests nothing."""
    spec, measure = LookSpec(**dict(result)).numbered(look.number), plan.scale.measure
    arms = _typed_arms(spec)
    size = measure.size(*arms) if arms else None
    if size is None:
        size = spec.size
    if spec.estimate is None:
        fit = measure.compare(arms[-1], arms[0], 0.0)
    else:
        fit = _as_given(spec, spec.estimate, size, plan)
    estimate, interval = estimate_and_interval(fit, plan.scale)
    if spec.nominal_ci:
        interval = plan.scale.internal_range(spec.nominal_ci)
    return Look(look.index, spec, plan.scale, look.overrun, size, tuple(arms), None, None, fit, estimate, interval)


def _typed_arms(spec: LookSpec) -> list[Arm]:
    return [Arm(**arm.model_dump(exclude={"auxiliary"})) for arm in (spec.treatment, spec.control) if arm]


def _follows_a_stop(study: Study, index: int) -> bool:
    """The trial may have stopped at a safety review, which is not among this comparison's looks."""
    if index > 0 and study.looks[index - 1].decision == "stop":
        return True
    earlier = study.whole.looks[: (study.looks[index].number or index + 1) - 1]
    return any(look.review == "safety" and look.decision == "stop" for look in earlier)


def fitted_again(look: Look, study: Study, among: Mask | None, outcomes: Observations | None, *, tested: bool) -> Look:
    """See `Comparison.refit`. It keeps all the look's `patients`; its `sample` has those that were analysed."""
    patients, spec, scale = look.patients, study.outcome_spec, look.scale
    if patients is None or spec is None or patients.cohort.outcomes is None:
        raise InputError(study.problem_at(("looks", look.index), "this look has no patient data to analyse again"))
    count = len(patients.treated)
    if outcomes is None:
        outcomes = patients.cohort.outcomes
    elif len(outcomes.value) != count:
        raise ValueError(f"outcomes must have a row for each of the {count} patients, but has {len(outcomes.value)}")
    else:
        patients = replace(patients, cohort=replace(patients.cohort, outcomes=outcomes))
    if among is None:
        among = np.ones(count, bool)
    elif among.dtype != bool or among.shape != (count,):
        raise ValueError(f"among must be true or false for each of the {count} patients")
    measure, sample = scale.measure, sample_of(patients, study, among)
    if tested:
        fit = measure.compare_patients(sample, scale.analysis_null, by_wald=spec.test == "model")
    else:
        fit = measure.compare_patients(sample, 0.0)
    members = measure.of_arms(among & patients.treated, among & ~patients.treated)
    arms = tuple(measure.summarise(_completed(patients, study), rows) for rows in members)
    estimate, interval = estimate_and_interval(fit, scale)
    # Whatever was typed or recorded for the look was of the main analysis.
    bare = LookSpec(cutoff=look.spec.cutoff, final=look.spec.final).numbered(look.number)
    size = measure.size_analysed(arms, sample)
    return Look(
        look.index,
        bare,
        scale,
        look.overrun,
        size,
        arms,
        patients,
        sample,
        fit,
        estimate,
        interval,
        time_unit=spec.unit,
    )


def estimate_and_interval(fit: Fit, scale: Scale) -> tuple[float | None, tuple[float, float] | None]:
    """The interval is the test's, where the test has one of its own."""
    estimate, interval = on_internal_scale(fit, scale)
    if fit.interval:
        return estimate, _internal(fit.interval, scale)
    return estimate, interval


def held_by_precision(look: Look, earlier: Look | None, size_of_information: float) -> Look:
    """A look that has gained no information, or has no statistic, stays where the last was and spends nothing."""
    # Rounded, so that recording it changes nothing.
    reached = float(f"{look.information:.6g}") if look.information and look.z is not None else 0.0
    if look.is_unknown:
        reached = (look.size or 0) / size_of_information
    held = reached if look.spec.information is None else look.spec.information
    before = (earlier.held_information or 0.0) if earlier else 0.0
    held = max(held, before)
    return replace(look, held_information=held, effective_size=held * size_of_information, stalled=held == before)


def _as_given(spec: LookSpec, natural: float, size: float | None, plan: Plan) -> Fit:
    to_analysis = plan.scale.measure.to_analysis
    if spec.se:
        se, source = spec.se, "its standard error"
    elif spec.ci:
        se = (to_analysis(spec.ci[1]) - to_analysis(spec.ci[0])) / (2 * float(ndtri((1 + spec.level) / 2)))
        source = f"a standard error from its {100 * spec.level:g}% interval"
    else:
        assert plan.unit_variance is not None and size is not None
        se = math.sqrt(plan.unit_variance / size)
        source = f"a standard error from the number of {plan.scale.measure.unit}"
    estimate = to_analysis(natural)
    gap, test = estimate - plan.scale.analysis_null, "Wald test"
    z = gap / se
    if spec.p is not None:
        z, test = math.copysign(-float(ndtri(spec.p / 2)), gap) if gap else 0.0, "published test"
        # A limit that was rounded to the null value says less of the standard error than the p-value does.
        if z and any(math.isclose(limit, plan.scale.natural(0.0), abs_tol=1e-12) for limit in spec.ci or ()):
            se, source = gap / z, "a standard error from its p-value"
    return Fit(estimate, se, z, se**-2, f"estimate that was supplied, with {source}", test)
