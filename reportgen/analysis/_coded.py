"""A look with its arms called A and B, and without whatever would tell which is the treatment."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from reportgen._query import Query
from reportgen.analysis._frames import Frames
from reportgen.analysis._look import Look, read_look
from reportgen.analysis._trial import TrialAtLook
from reportgen.analysis.queries._arms import REPEATS_ARM, REPEATS_ARM_UNNAMED, held_back
from reportgen.outcomes import Measure
from reportgen.trial._design_spec import DesignSpec
from reportgen.trial._look_spec import LookSpec
from reportgen.trial._plan import Plan
from reportgen.trial._scale import Scale


@dataclass(frozen=True, repr=False)
class CodedTrial(TrialAtLook):
    """Arm A stands in the treatment's place. `bounds` are the efficacy boundaries, to be read in both directions."""

    bounds: tuple[float | None, ...]
    _queries: tuple[Query, ...]

    @classmethod
    def coding(cls, trial: TrialAtLook, a_is_treatment: bool) -> Self:
        study, plan, swap = trial.study, trial.plan, not a_is_treatment
        design = DesignSpec(size=plan.size, timing=plan.spec.timing, accrual=plan.spec.accrual)
        identity = study.trial.model_copy(update={"treatment": "Arm A", "control": "Arm B"})
        monitor = None if plan.scale.no_effect or not plan.spec.efficacy else trial.monitoring
        bounds = [monitor.bound(look, "efficacy") if monitor else None for look in trial.looks]
        specs = tuple(_coded_spec(look, plan.scale.measure, swap, bounds[look.index]) for look in trial.looks)
        study, kept = held_back(study, [look.patients for look in trial.looks])
        coded = study.model_copy(update={"trial": identity, "design": design, "looks": specs})
        coded_plan = Plan(coded, design, Scale.of(coded), None, exact_size=plan.exact_size)
        cuts = (cut and replace(cut, treated=cut.treated != swap) for cut in kept)
        looks = tuple(read_look(coded_plan, index, patients) for index, patients in enumerate(cuts))
        return cls("coded", coded_plan, looks, tuple(bounds) if monitor else (), trial.queries)

    @cached_property
    def queries(self) -> tuple[Query, ...]:
        return tuple(
            replace(query, text=REPEATS_ARM_UNNAMED if query.key == REPEATS_ARM else query.text, remedy="", rows="")
            for query in self._queries
        )

    def beyond(self, look: Look) -> bool:
        bound = self.bounds[look.index]
        return look.z is not None and bound is not None and abs(look.z) >= bound

    @property
    def _frames(self) -> Frames:
        # Without the file, whose columns would name the arms.
        return replace(Frames.with_arms(self.study, self.now.patients, ("A", "B")), file=None)


def _coarsened(look: Look, bound: float | None) -> tuple[float, float]:
    """A typed ratio's log and standard error, rounded until they could have been typed either way round.

    Exactly, 0.3147 is the log of 1 / 0.73, but not of any ratio with two decimals.
    """
    assert look.fit.estimate is not None and look.se is not None and look.spec.estimate is not None
    size, se = abs(look.fit.estimate), float(f"{look.se:.2g}") if look.spec.ci else look.se
    # The gap between ratios of two decimals, on the log scale and on the side of 1 where it is wider.
    step = next((step for step in (0.02, 0.05, 0.1, 0.2, 0.5) if step >= 0.01 * math.exp(size)), 1.0)
    nearest = sorted(
        (max(round(size / step) + shift, 0) * step for shift in range(-3, 4)), key=lambda near: abs(near - size)
    )
    if bound is not None:
        beyond = size / look.se >= bound
        nearest.sort(key=lambda near: (near / se >= bound) != beyond)  # never across the boundary
    return math.copysign(nearest[0], look.fit.estimate) + 0.0, se


def _coded_spec(look: Look, measure: Measure, swap: bool, bound: float | None) -> LookSpec:
    """A reason in `answered` is free text, which could name an arm."""
    spec = look.spec
    changes: dict[str, object] = {"answered": dict.fromkeys(spec.answered, "")}
    if swap:
        changes |= {"control": spec.treatment, "treatment": spec.control}
    if spec.estimate is not None and measure.is_ratio:
        log_ratio, se = _coarsened(look, bound)
        changes |= {"estimate": math.exp(-log_ratio if swap else log_ratio), "se": se, "ci": None}
    elif spec.estimate is not None:
        changes["se"] = None if spec.ci else look.se
        if swap:
            changes |= {"estimate": 0.0 - spec.estimate, "ci": spec.ci and (0.0 - spec.ci[1], 0.0 - spec.ci[0])}
    return spec.model_copy(update=changes)
