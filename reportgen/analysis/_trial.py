"""A trial as planned, and as it stands at a look. Neither knows the trial file's interpretation block."""

import datetime
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Self

from reportgen._query import Query
from reportgen.analysis import _frames as frames
from reportgen.analysis._count_monitor import CountMonitor
from reportgen.analysis._fingerprint import digest
from reportgen.analysis._groups import Groups
from reportgen.analysis._look import Look, read_look
from reportgen.analysis._monitor import Monitor
from reportgen.analysis._z_monitor import ZMonitor
from reportgen.analysis.queries import closed_queries
from reportgen.analysis.queries._arms import held_back
from reportgen.data._cut import patients_at_looks
from reportgen.errors import Problem, _gathered, _raise_any
from reportgen.trial._model import Study
from reportgen.trial._plan import Plan, solve_plan
from reportgen.trial._report_spec import ReportOptions

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, repr=False)
class PlannedTrial:
    """The trial and its plan, for one `kind` of report."""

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

    @property
    def precision(self) -> float | None:
        """A typical standard error."""
        plan = self.plan
        return math.sqrt(plan.unit_variance / plan.size) if plan.unit_variance and plan.size else None

    @property
    def queries(self) -> tuple[Query, ...]:
        """All that were raised at this look, the gravest first."""
        return ()

    @property
    def answers(self) -> dict[str, str]:
        return self.study.looks[-1].answered if self.study.looks else {}

    @property
    def open_queries(self) -> list[Query]:
        return [query for query in self.queries if query.key not in self.answers]

    def inputs(self) -> dict[str, object]:
        """The validated inputs that the report used, whatever files they came in."""
        identity = {"unblinded"} if self.kind == "final" else {"unblinded", "authors"}
        study = self.study.model_copy(update={"report": self.options})
        return study.model_dump(
            mode="json", exclude={"trial": identity, "data": True, "looks": True}, exclude_defaults=True
        )


@dataclass(frozen=True, repr=False)
class TrialAtLook(PlannedTrial):
    """A trial at one look, with the looks before it."""

    looks: tuple[Look, ...]

    @classmethod
    def of(cls, study: Study, kind: str, solved: Callable[[], Plan] | None = None) -> Self:
        """At the study's last look. Raises `InputError` with the problems of the design and of the data."""
        plan, cuts = _gathered(solved or (lambda: solve_plan(study)), lambda: patients_at_looks(study))
        if study._rehearsal:
            study, cuts = held_back(study, cuts)
            plan = replace(plan, study=study)
        looks = tuple(read_look(plan, number, patients) for number, patients in enumerate(cuts, 1))
        _raise_any(_problems_of_size(plan, looks))
        return cls(kind, plan, looks)

    @property
    def now(self) -> Look:
        return self.looks[-1]

    @property
    def previous(self) -> Look | None:
        return self.looks[-2] if len(self.looks) > 1 else None

    @property
    def precision(self) -> float | None:
        return self.now.se

    @cached_property
    def queries(self) -> tuple[Query, ...]:
        return closed_queries(self)

    @property
    def answers(self) -> dict[str, str]:
        return self.now.spec.answered

    @cached_property
    def monitoring(self) -> Monitor | None:
        plan, tested = self.plan, tuple(look for look in self.looks if not look.overrun)
        if plan.counts:
            return CountMonitor(plan, tested, plan.counts)
        if plan.design is None or any(look.held_at is None for look in tested):
            return None
        return ZMonitor(plan, tested, plan.design)

    @property
    def z_monitoring(self) -> ZMonitor | None:
        return self.monitoring if isinstance(self.monitoring, ZMonitor) else None

    @property
    def count_monitoring(self) -> CountMonitor | None:
        return self.monitoring if isinstance(self.monitoring, CountMonitor) else None

    @property
    def groups(self) -> Groups:
        """Treatment, then control."""
        identity, patients, count = self.study.trial, self.now.patients, self.plan.scale.measure.arms
        if patients is None:
            return Groups()
        return Groups((identity.treatment, identity.control)[:count], (patients.treated, ~patients.treated)[:count])

    def at(self, look: Look) -> Self:
        """The analysis as it stood at an earlier look."""
        return self if look is self.now else replace(self, looks=self.looks[: look.number])

    def inputs(self) -> dict[str, object]:
        looks = [
            look.spec.model_dump(mode="json", exclude={"folder", "size"}, exclude_defaults=True)
            | {
                "size": look.held_at,
                "patients": look.patients and digest(look.patients.cohort) + digest(look.patients.treated),
            }
            for look in self.looks
        ]
        outcome = self.study._outcome
        model = outcome and outcome.model_dump(mode="json", include={"strata", "adjust_for", "test", "unit"})
        return super().inputs() | {"looks": looks, "model": model}

    def patients(self) -> "DataFrame":
        """A row for each patient randomised by the cut-off: every column of the subjects' file, and `arm`.

        `arm` is `control` or `treatment`. The columns that the trial file declares for the subjects are cut as the
        report cut them; any other is as in the file, and may know of later events. Raises `InputError` if the look
        has no patient data.
        """
        return self._frames.patients()

    def outcomes(self, endpoint: str = "primary") -> "DataFrame":
        """A row for each patient, cut at the look: the id, `arm`, `value`, `time` where there is one, and `pending`.

        `endpoint` is the endpoint's key. `value` is 1 or 0 for an event, or else the measurement or count; it is NaN
        if missing or pending. Raises `InputError` if there is no such endpoint, or it has no patient data.
        """
        return self._frames.outcomes(endpoint)

    def adverse_events(self) -> "DataFrame":
        """A row for each adverse event by the cut-off: the id, `arm`, `term`, and the other columns declared.

        Those are `body_system`, `severity`, `serious`, `fatal` and `onset`. Raises `InputError` if there are no data.
        """
        return self._frames.adverse_events()

    @property
    def _frames(self) -> frames.Frames:
        return frames.Frames.with_arms(self.study, self.now.patients)


def _problems_of_size(plan: Plan, looks: tuple[Look, ...]) -> Iterator[Problem]:
    for earlier, later in pairwise(looks):
        if plan.size and not later.overrun and (later.held_at or 0) < (earlier.held_at or 0):
            cause = (
                "this look has less information than the one before; check their order, or record each look's 'size'"
            )
            yield plan.study._problem(("looks", later.number - 1), cause)
    for look in looks:
        if plan.counts and not look.spec.final and (look.size or 0) > plan.counts.size:
            cause = f"this look has more patients than the maximum of {plan.size}"
            yield plan.study._problem(
                ("looks", look.number - 1), f"{cause}; raise design.size, or mark it 'final: true'"
            )
