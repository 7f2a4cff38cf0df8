"""One look's result, however it was given: as an estimate, as summaries, or as patients."""

import datetime
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import ndtr

from reportgen.data._cohort import Cohort, Patients
from reportgen.data._compare import analysed, compare, summarise
from reportgen.outcomes._measure import Binary
from reportgen.stats._numerics import Z_95, threshold
from reportgen.stats.estimation import Arm, Comparison
from reportgen.stats.estimation._summaries import Contrast, score_test
from reportgen.stats.predictive._counts import at_least, clopper_pearson
from reportgen.trial._model import LookSpec
from reportgen.trial._plan import Plan
from reportgen.trial._scale import Scale


@dataclass(frozen=True, repr=False)
class Look:
    """`estimate`, `interval` and `z` are on the internal scale. `held_at` is the size that governs the boundaries."""

    number: int
    spec: LookSpec
    overrun: bool
    size: float | None
    control: Arm | None
    treatment: Arm | None
    patients: Patients | None
    fit: Comparison
    estimate: float | None
    interval: tuple[float, float] | None
    z: float | None
    size_is_implied: bool = False
    exact_tails: tuple[float, float] | None = None
    z_against: Callable[[float], float] | None = None

    @property
    def cutoff(self) -> datetime.date | None:
        return self.spec.cutoff

    @property
    def cohort(self) -> Cohort | None:
        return self.patients.cohort if self.patients else None

    @property
    def counts(self) -> list[tuple[int, int]]:
        """Events and patients on treatment and then on control; empty if they were not given."""
        arms = [arm for arm in (self.treatment, self.control) if arm]
        known = [(arm.events, arm.n) for arm in arms if arm.events is not None and arm.n is not None]
        return known if len(known) == len(arms) else []

    @property
    def name(self) -> str:
        return "Final" if self.spec.final else f"Look {self.number}"

    @property
    def held_at(self) -> float | None:
        return self.size if self.spec.size is None else self.spec.size

    @property
    def se(self) -> float | None:
        return self.fit.se

    @property
    def information(self) -> float | None:
        return self.fit.information

    def effect_where(self, z: float) -> float:
        """The effect against which the monitored statistic would be `z`; infinite if there is none."""
        assert self.z is not None and self.information is not None
        statistic, step = self.z_against, self.information**-0.5
        if statistic is None:
            return (self.z - z) * step
        return threshold(lambda effect: z - statistic(effect), 0.0, step)

    @property
    def p_one_sided(self) -> float | None:
        if self.exact_tails:
            return self.exact_tails[0]
        return None if self.z is None else float(ndtr(-self.z))

    @property
    def p(self) -> float | None:
        if self.exact_tails:
            return min(2 * min(self.exact_tails), 1.0)
        return None if self.z is None else float(2 * ndtr(-abs(self.z)))


def on_internal_scale(fit: Comparison, scale: Scale) -> tuple[float | None, tuple[float, float] | None, float | None]:
    """The estimate, its nominal 95% interval, and z."""
    z = None if fit.z is None else scale.sign * fit.z + 0.0
    if fit.estimate is None or fit.se is None:
        return None, None, z
    estimate = scale.from_analysis(fit.estimate)
    return estimate, (estimate - Z_95 * fit.se, estimate + Z_95 * fit.se), z


def read_look(plan: Plan, number: int, patients: Patients | None) -> Look:
    study, scale, measure = plan.study, plan.scale, plan.scale.measure
    spec = study.looks[number - 1]
    control, treatment = (
        Arm(**arm.model_dump(exclude={"auxiliary"})) if arm else None for arm in (spec.control, spec.treatment)
    )
    if spec._from_data:
        assert patients is not None and patients.cohort.outcomes is not None
        assert study.data is not None and study.data.outcome is not None
        control, treatment = (
            summarise(patients.cohort.outcomes, rows, measure) for rows in (~patients.treated, patients.treated)
        )
    if measure.arms == 1 and treatment:
        return _single_arm(plan, number, treatment, patients)
    size = measure.size(control, treatment) if control and treatment else None
    size = spec.size if size is None else size
    if spec.estimate is not None:
        fit = _as_given(spec, spec.estimate, size, plan)
    elif spec._from_data and patients and study.data and study.data.outcome:
        fit = compare(analysed(patients, study.data.outcome), measure, scale.analysis_null, study.data.outcome.test)
    else:
        assert control is not None
        assert treatment is not None
        fit = measure.compare(control, treatment, scale.analysis_null)
    look = Look(
        number, spec, _is_overrun(plan, number), size, control, treatment, patients, fit, *on_internal_scale(fit, scale)
    )
    if isinstance(measure, Binary) and control and treatment and fit.test.endswith("score test"):
        look = replace(look, z_against=partial(_binary_score, scale, measure.contrast, control, treatment))
    if spec.ci:
        look = replace(look, interval=scale.internal_range(spec.ci))
    if size is None and plan.unit_variance and fit.se:
        look = replace(look, size=plan.unit_variance / fit.se**2, size_is_implied=True)
    return look


def _is_overrun(plan: Plan, number: int) -> bool:
    return number > 1 and plan.study.looks[number - 2].decision == "stop"


def _single_arm(plan: Plan, number: int, arm: Arm, patients: Patients | None) -> Look:
    scale, events, n = plan.scale, arm.events or 0, arm.n or 0
    fit = scale.measure.compare(arm, arm, scale.null_value)
    look = Look(
        number,
        plan.study.looks[number - 1],
        _is_overrun(plan, number),
        n,
        None,
        arm,
        patients,
        fit,
        *on_internal_scale(fit, scale),
    )
    if not n:
        return look
    more, fewer = at_least(events, n, scale.null_value), at_least(n - events, n, 1 - scale.null_value)
    tails = (more, fewer) if scale.sign > 0 else (fewer, more)
    return replace(look, interval=scale.internal_range(clopper_pearson(events, n)), exact_tails=tails)


def _binary_score(scale: Scale, contrast: Contrast, control: Arm, treatment: Arm, effect: float) -> float:
    limit = 25.0 if scale.measure.is_ratio else 1 - 1e-9
    null = scale.sign * effect + scale.analysis_null
    counts = (control.events or 0, control.n or 0, treatment.events or 0, treatment.n or 0)
    return scale.sign * float(np.nan_to_num(score_test(*counts, contrast, min(max(null, -limit), limit))[0][0]))


def _as_given(spec: LookSpec, natural: float, size: int | None, plan: Plan) -> Comparison:
    to_analysis = plan.scale.measure.to_analysis
    if spec.se:
        se, source = spec.se, "its standard error"
    elif spec.ci:
        se, source = (
            (to_analysis(spec.ci[1]) - to_analysis(spec.ci[0])) / (2 * Z_95),
            "a standard error from its 95% interval",
        )
    else:
        assert plan.unit_variance is not None
        assert size is not None
        se, source = (
            math.sqrt(plan.unit_variance / size),
            f"a standard error from the number of {plan.scale.measure.unit}",
        )
    estimate = to_analysis(natural)
    z = (estimate - plan.scale.analysis_null) / se
    return Comparison(estimate, se, z, se**-2, f"estimate given in the trial file, with {source}", "Wald test")
