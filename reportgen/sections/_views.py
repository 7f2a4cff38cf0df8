"""What a notebook holds and hands to each section. None of it knows the trial file's interpretation block."""

import datetime
import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from reportgen.analysis._count_monitor import CountMonitor
from reportgen.analysis._look import Look, read_look
from reportgen.analysis._z_monitor import ZMonitor
from reportgen.data._cohort import digest
from reportgen.data._looks import patients_at_looks
from reportgen.errors import _raise_any
from reportgen.sections._words import Words
from reportgen.trial._model import Study
from reportgen.trial._plan import Plan, solve_plan
from reportgen.trial._report_spec import ReportOptions


@dataclass(frozen=True, repr=False)
class Reported:
    """What any report is about: the trial and its plan."""

    kind: str
    plan: Plan

    @property
    def study(self) -> Study:
        return self.plan.study

    @property
    def cutoff(self) -> datetime.date | None:
        return self.study.looks[-1].cutoff if self.study.looks else None

    @property
    def options(self) -> ReportOptions:
        return self.study.report._used_by(self.kind, len(self.study.looks))

    @property
    def closed(self) -> bool:
        return self.kind in ("interim", "coded") or (self.kind == "final" and not self.study.trial.unblinded)

    @cached_property
    def words(self) -> Words:
        plan = self.plan
        return Words(
            self.study,
            plan.scale,
            math.sqrt(plan.unit_variance / plan.size) if plan.unit_variance and plan.size else None,
        )

    def inputs(self) -> dict[str, object]:
        """The validated inputs that the report used, whatever files they came in."""
        unused = {"trial": {"unblinded", *["authors"] * (self.kind != "final")}, "data": True, "looks": True}
        study = self.study.model_copy(update={"report": self.options})
        return study.model_dump(mode="json", exclude=unused, exclude_defaults=True)  # type: ignore[arg-type]


@dataclass(frozen=True, repr=False)
class Analysis(Reported):
    """A trial at one look, with the looks before it."""

    looks: tuple[Look, ...]

    @property
    def now(self) -> Look:
        return self.looks[-1]

    @property
    def previous(self) -> Look | None:
        return self.looks[-2] if len(self.looks) > 1 else None

    @cached_property
    def words(self) -> Words:
        return Words(self.study, self.plan.scale, self.now.se)

    @cached_property
    def monitoring(self) -> ZMonitor | None:
        tested = tuple(look for look in self.looks if not look.overrun)
        if self.plan.design is None or any(look.held_at is None for look in tested):
            return None
        return ZMonitor(self.plan, self.plan.design, tested)

    @cached_property
    def count_monitoring(self) -> CountMonitor | None:
        counts = self.plan.counts
        return CountMonitor(counts, tuple(look for look in self.looks if not look.overrun)) if counts else None

    def at(self, look: Look) -> "Analysis":
        """The analysis as it stood at an earlier look."""
        return self if look is self.now else Analysis(self.kind, self.plan, self.looks[: look.number])

    def inputs(self) -> dict[str, object]:
        looks = [
            look.spec.model_dump(mode="json", exclude={"folder", "size"}, exclude_defaults=True)
            | {
                "size": look.held_at,
                "patients": look.patients and digest(look.patients.cohort) + digest(look.patients.treated),
            }
            for look in self.looks
        ]
        outcome = self.study.data and self.study.data.outcome
        model = outcome and outcome.model_dump(mode="json", include={"strata", "adjust_for", "test", "unit"})
        return super().inputs() | {"looks": looks, "model": model}


def analyse(study: Study, kind: str) -> Analysis:
    cuts, plan = patients_at_looks(study), solve_plan(study)
    looks = tuple(read_look(plan, number, patients) for number, patients in enumerate(cuts, 1))
    _raise_any(
        study._problem(
            ("looks", later.number - 1),
            "this look has less information than the one before; check their order, or record each look's 'size'",
        )
        for earlier, later in pairwise(looks)
        if plan.size and not later.overrun and (later.held_at or 0) < (earlier.held_at or 0)
    )
    _raise_any(
        study._problem(
            ("looks", look.number - 1),
            f"this look has more patients than the maximum of {plan.size}; raise design.size, or mark it 'final: true'",
        )
        for look in looks
        if plan.counts and not look.spec.final and (look.size or 0) > plan.counts.size
    )
    return Analysis(kind, plan, looks)
