"""The view of a trial that the open report gets. It has no arm column and no by-arm number to hide."""

from dataclasses import dataclass, replace

import numpy as np

from reportgen.data._cohort import Cohort, digest
from reportgen.data._compare import summarise
from reportgen.data._looks import patients_at_looks
from reportgen.outcomes._measure import Measure
from reportgen.sections._views import Reported
from reportgen.stats.estimation import Arm
from reportgen.trial._model import ArmSpec, LookSpec, Study
from reportgen.trial._plan import solve_plan
from reportgen.trial._report_spec import OpenOptions
from reportgen.trial._scale import Scale


@dataclass(frozen=True, repr=False)
class PooledLook:
    spec: LookSpec
    size: int | None
    total: Arm | None
    cohort: Cohort | None


@dataclass(frozen=True, repr=False)
class Pooled(Reported):
    looks: tuple[PooledLook, ...]

    @property
    def now(self) -> PooledLook:
        return self.looks[-1]

    def inputs(self) -> dict[str, object]:
        looks = [
            [
                look.spec.model_dump(mode="json", exclude_defaults=True),
                look.size,
                digest(look.total),
                digest(look.cohort),
            ]
            for look in self.looks
        ]
        return super().inputs() | {"looks": looks}


def _added(arms: list[ArmSpec]) -> Arm:
    def total(key: str) -> float | None:
        values = [getattr(arm, key) for arm in arms]
        return None if None in values else sum(values)

    count, events, exposure, mean = total("n"), total("events"), total("exposure"), None
    if count and total("mean") is not None:
        mean = sum((arm.mean or 0) * (arm.n or 0) for arm in arms) / count
    # Rounded, since the last bits of a sum depend on how it was split between the arms.
    mean, exposure = (None if value is None else float(f"{value:.10g}") for value in (mean, exposure))
    whole = [None if value is None else int(value) for value in (count, events)]
    return Arm(whole[0], whole[1], mean, None, exposure, sum(arm.pending for arm in arms))


def _pooled_look(spec: LookSpec, cohort: Cohort | None, measure: Measure, options: OpenOptions) -> PooledLook:
    arms = [arm for arm in (spec.control, spec.treatment) if arm]
    total = _added(arms) if arms else None
    if cohort and not spec._from_data:
        cohort = replace(cohort, outcomes=None)
    if cohort and cohort.outcomes:
        total = summarise(cohort.outcomes, np.ones(cohort.count, bool), measure)
    size = None if total is None else total.events if measure.unit == "events" else total.n
    size = spec.size if size is None else size
    # With one arm there is nothing to pool: its outcome is the result.
    if not options.outcomes or measure.arms == 1:
        total = Arm(total.n, pending=total.pending) if total else None
        size = None if measure.unit == "events" else size
        cohort = replace(cohort, outcomes=None) if cohort else None
    if cohort and not options.safety:
        cohort = replace(cohort, adverse_events=None)
    if cohort and not (options.safety and options.outcomes and measure.arms == 2):
        # Deaths, and reasons for leaving, tell of both safety and outcome.
        events = cohort.adverse_events
        events = replace(events, fatal=None) if events else None
        cohort = replace(cohort, disposition=None, disposition_date=None, death_date=None, adverse_events=events)
    return PooledLook(LookSpec(cutoff=spec.cutoff, decision=spec.decision), size, total, cohort)


def pool(study: Study) -> Pooled:
    measure = Scale.of(study).measure
    looks = tuple(
        _pooled_look(spec, patients.cohort if patients else None, measure, study.report.open)
        for spec, patients in zip(study.looks, patients_at_looks(study), strict=True)
    )
    blind = {"looks": tuple(look.spec for look in looks), "report": study.report._used_by("open", len(looks))}
    return Pooled("open", solve_plan(study.model_copy(update=blind)), looks)
