"""A look with its arms called A and B, and without whatever would tell which is the treatment."""

from dataclasses import dataclass, replace
from typing import Self

from reportgen.analysis._frames import Frames
from reportgen.analysis._look import Look, read_look
from reportgen.analysis._trial import TrialAtLook
from reportgen.outcomes import Measure
from reportgen.trial._design_spec import DesignSpec
from reportgen.trial._model import LookSpec
from reportgen.trial._plan import Plan
from reportgen.trial._scale import Scale


@dataclass(frozen=True, repr=False)
class CodedTrial(TrialAtLook):
    """Arm A stands in the treatment's place. `bounds` are the efficacy boundaries, to be read in both directions."""

    bounds: tuple[float | None, ...]

    @classmethod
    def coding(cls, trial: TrialAtLook, a_is_treatment: bool) -> Self:
        study, plan, swap = trial.study, trial.plan, not a_is_treatment
        design = DesignSpec(size=plan.size, timing=plan.spec.timing, accrual=plan.spec.accrual)
        identity = study.trial.model_copy(update={"treatment": "Arm A", "control": "Arm B"})
        specs = tuple(_coded_spec(look, plan.scale.measure, swap) for look in trial.looks)
        coded = study.model_copy(update={"trial": identity, "design": design, "looks": specs})
        coded_plan = Plan(coded, design, Scale.of(coded), None, exact_size=plan.exact_size)
        cuts = (look.patients and replace(look.patients, treated=look.patients.treated != swap) for look in trial.looks)
        looks = tuple(read_look(coded_plan, number, patients) for number, patients in enumerate(cuts, 1))
        monitor = None if plan.scale.no_effect or not plan.spec.efficacy else trial.monitoring
        bounds = tuple(monitor.bound(look, "efficacy") for look in trial.looks) if monitor else ()
        return cls("coded", coded_plan, looks, bounds)

    def beyond(self, look: Look) -> bool:
        bound = self.bounds[look.number - 1]
        return look.z is not None and bound is not None and abs(look.z) >= bound

    @property
    def _frames(self) -> Frames:
        # Without the file, whose columns would name the arms.
        return replace(Frames.with_arms(self.study, self.now.patients, ("A", "B")), file=None)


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
