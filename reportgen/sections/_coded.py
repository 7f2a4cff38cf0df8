"""A look with its arms called A and B, and without whatever would tell which is the treatment."""

from dataclasses import dataclass, replace

from reportgen.analysis._look import Look, read_look
from reportgen.outcomes._measure import Measure
from reportgen.sections._views import Analysis
from reportgen.trial._design_spec import DesignSpec
from reportgen.trial._model import LookSpec
from reportgen.trial._scale import Scale


@dataclass(frozen=True, repr=False)
class Coded(Analysis):
    """Arm A stands in the treatment's place. `bounds` are the efficacy boundaries, to be read in both directions."""

    bounds: tuple[float | None, ...]


def _coded_spec(look: Look, measure: Measure, swap: bool) -> LookSpec:
    spec = look.spec
    if spec.estimate is not None and spec.ci is None:
        spec = spec.model_copy(update={"se": look.se})
    if not swap:
        return spec

    def mirrored(value: float) -> float:
        return measure.to_natural(-measure.to_analysis(value))

    estimate = None if spec.estimate is None else mirrored(spec.estimate)
    interval = spec.ci and (mirrored(spec.ci[1]), mirrored(spec.ci[0]))
    return spec.model_copy(
        update={"control": spec.treatment, "treatment": spec.control, "estimate": estimate, "ci": interval}
    )


def code_arms(analysis: Analysis, a_is_treatment: bool) -> Coded:
    study, plan, swap = analysis.study, analysis.plan, not a_is_treatment
    design = DesignSpec(size=plan.size, timing=plan.spec.timing, accrual=plan.spec.accrual)
    coded = study.model_copy(
        update={
            "trial": study.trial.model_copy(update={"treatment": "Arm A", "control": "Arm B"}),
            "design": design,
            "looks": tuple(_coded_spec(look, plan.scale.measure, swap) for look in analysis.looks),
        }
    )
    coded_plan = replace(
        plan,
        study=coded,
        spec=design,
        scale=Scale.of(coded),
        design=None,
        unit_variance=None,
        counts=None,
        handicap=None,
    )
    looks = tuple(
        read_look(
            coded_plan,
            look.number,
            replace(look.patients, treated=look.patients.treated != swap) if look.patients else None,
        )
        for look in analysis.looks
    )
    monitoring = None if analysis.words.has_margin or not plan.spec.efficacy else analysis.monitoring
    bounds = tuple(monitoring.bound(look, "efficacy") for look in analysis.looks) if monitoring else ()
    return Coded("coded", coded_plan, looks, bounds)
