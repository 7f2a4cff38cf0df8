"""A trial as planned. It does not know the trial file's interpretation block."""

import datetime
import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

from reportgen._query import Query
from reportgen.trial._calendar import Calendar, solve_calendar
from reportgen.trial._look_spec import MEETING
from reportgen.trial._model import PRIMARY, Question, Role, Study
from reportgen.trial._narrowing import role_of
from reportgen.trial._plan import Plan
from reportgen.trial._procedure import first_plan, first_plans
from reportgen.trial._report_spec import ReportOptions


@dataclass(frozen=True, repr=False)
class PlannedTrial:
    """The trial and its plan, for one `kind` of report.

    A trial with several endpoints or arms is its first comparison, which holds the `others`. Each has a study that
    is narrowed to it; `whole` is the study as it was written.
    """

    kind: str
    plan: Plan
    others: tuple[Self, ...] = field(default=(), kw_only=True)

    @classmethod
    def before_any_look(cls, study: Study) -> Self:
        first, *others = (cls("design", plan) for plan in first_plans(study))
        return replace(first, others=tuple(others))

    @property
    def comparisons(self) -> tuple[Self, ...]:
        return self, *self.others

    @property
    def whole(self) -> Study:
        return self.study._whole

    @property
    def question(self) -> Question:
        return self.study._question

    @property
    def role(self) -> Role:
        return role_of(self.whole, self.question.endpoint)

    @property
    def look_number(self) -> int:
        """That of the report; 0 before the first."""
        return len(self.whole.looks)

    @property
    def study(self) -> Study:
        return self.plan.study

    @property
    def cutoff(self) -> datetime.date | None:
        return self.whole.looks[-1].cutoff if self.whole.looks else None

    @property
    def options(self) -> ReportOptions:
        return self.study.report._used_by(self.kind, self.look_number)

    @property
    def closed(self) -> bool:
        return self.kind in ("interim", "coded") or (self.kind == "final" and not self.study.trial.unblinded)

    @cached_property
    def _calendar(self) -> Calendar | None:
        if self.whole.design.calendar is None:
            return None
        if self.whole._is_simple:
            return solve_calendar([self.plan])
        return solve_calendar([first_plan(self.whole, Question(PRIMARY, arm)) for arm in self.whole._treatments])

    @property
    def _planned_patients(self) -> int | None:
        """Over all the arms."""
        plan = self.whole.design.accrual or self._calendar
        return plan.patients if plan else None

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
        return self.whole.looks[-1].answered if self.whole.looks else {}

    @property
    def open_queries(self) -> list[Query]:
        return [query for query in self.queries if query.key not in self.answers]

    def inputs(self) -> dict[str, object]:
        """The validated inputs that the report used, whatever files they came in."""
        identity = {"unblinded"} if self.kind == "final" else {"unblinded", "authors"}
        study = self.whole.model_copy(update={"report": self.options})
        said = {*MEETING, "recommendation"}
        meetings = [look.model_dump(mode="json", include=said, exclude_defaults=True) for look in study.looks]
        return ({"meetings": meetings} if any(meetings) else {}) | study.model_dump(
            mode="json",
            exclude={"trial": identity, "data": True, "looks": True, "endpoints": {"__all__": {"outcome"}}},
            exclude_defaults=True,
        )
