"""A trial and its comparisons as planned. Neither knows the trial file's interpretation block."""

import datetime
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

from reportgen._explorable import Explorable
from reportgen._kinds import DESIGN, ReportKind
from reportgen._query import Query
from reportgen.analysis._accrual_query import accrual_below_size
from reportgen.analysis._method import AnalysisMethod, planned_method
from reportgen.analysis._planned_rules import (
    FutilityCutOff,
    PlannedHarmLook,
    PlannedSplit,
    futility_cut_offs,
    planned_harm_looks,
    planned_splits,
)
from reportgen.data import FileRows
from reportgen.trial import (
    MEETING,
    Calendar,
    Level,
    Plan,
    Question,
    Recruitment,
    ReportOptions,
    Role,
    Scenarios,
    Study,
    calendar_of,
    candidate_recruitment,
    first_plans,
    graph_of,
    hypothesis,
    is_safety_review,
    lender_of,
    levels,
    planned_size,
    power_lost,
    recruitment_of,
    role_of,
    whole_size,
)


@dataclass(frozen=True, repr=False)
class PlannedComparison:
    """One treatment against control on one endpoint, as one `kind` of report has it.

    Its `study` is the trial file narrowed to it, and `whole` is the file as it was written.
    """

    kind: ReportKind
    plan: Plan
    doubts: tuple[Query, ...] = field(default=(), kw_only=True)  # the open queries that could change its verdict

    @property
    def study(self) -> Study:
        return self.plan.study

    @property
    def whole(self) -> Study:
        return self.study.whole

    @property
    def question(self) -> Question:
        return self.study.question

    @property
    def role(self) -> Role:
        return role_of(self.whole, self.question.endpoint)

    @property
    def look_number(self) -> int:
        """That of the report; 0 before the first."""
        return len(self.whole.looks)

    @property
    def precision(self) -> float | None:
        """A typical standard error."""
        if self.plan.unit_variance and self.plan.size:
            return math.sqrt(self.plan.unit_variance / self.plan.size)
        return None

    @cached_property
    def method(self) -> AnalysisMethod:
        return planned_method(self.plan)

    @property
    def is_withheld(self) -> bool:
        return bool(self.doubts)

    @property
    def awaits_alpha(self) -> bool:
        """Whether it cannot be tested until another hypothesis is rejected."""
        graph, name = graph_of(self.whole), str(self.question)
        return graph is not None and name in graph.hypotheses and not graph.weights.get(name)

    @property
    def is_hypothesis(self) -> bool:
        """It is primary, is in the charter's procedure, or has a size or a part in stopping."""
        whole, graph = self.whole, graph_of(self.whole)
        if self.role == "primary" or self.plan.size:
            return True
        if graph and str(self.question) in graph.hypotheses:
            return True
        return self.question in [hypothesis(whole, name) for name in whole.design.stop_needs]

    @cached_property
    def levels(self) -> tuple[Level | None, Level]:
        """At the alpha that it starts with, if any, and at the most that it could get."""
        return levels(self.plan)

    @property
    def harm_false_alarm(self) -> float | None:
        """Of a rule for harm on the z scale, over the whole trial. With any number of looks it cannot be computed."""
        if self.plan.harm_design is None or (self.whole.design.is_open_ended and len(self.plan.spec.timing) == 1):
            return None
        return self.plan.harm_design.alpha

    @cached_property
    def power_lost_to_harm(self) -> float | None:
        return power_lost(self.plan)

    @cached_property
    def harm_splits(self) -> list[PlannedSplit]:
        return planned_splits(self.plan)

    @cached_property
    def futility_cut_offs(self) -> list[FutilityCutOff]:
        return futility_cut_offs(self.plan)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.question} of {self.whole.trial.id}>"


@dataclass(frozen=True, repr=False)
class PlannedTrial:
    """A trial's comparisons, for one `kind` of report: each endpoint in turn, and within it each treatment."""

    kind: ReportKind
    comparisons: tuple[PlannedComparison, ...]

    @classmethod
    def before_any_look(cls, study: Study) -> Self:
        return cls(DESIGN, tuple(PlannedComparison(DESIGN, plan) for plan in first_plans(study)))

    @property
    def first(self) -> PlannedComparison:
        """The first treatment, on the primary endpoint."""
        return self.comparisons[0]

    @property
    def has_several(self) -> bool:
        """For wording and layout alone: one comparison is analysed as many are."""
        return len(self.comparisons) > 1

    @property
    def whole(self) -> Study:
        return self.first.whole

    @cached_property
    def as_planned(self) -> tuple[PlannedComparison, ...]:
        """Every comparison, at the alpha and the size that it had before any look."""
        spends_by_another = any(lender_of(self.whole, key) for key in self.whole.endpoints)
        if self.kind.is_by_arm and (spends_by_another or graph_of(self.whole)):
            return tuple(PlannedComparison(self.kind, plan.at_outset) for plan in first_plans(self.whole))
        if any(each.plan.before for each in self.comparisons):
            return tuple(PlannedComparison(self.kind, each.plan.at_outset) for each in self.comparisons)
        return self.comparisons

    @property
    def total_size(self) -> int | None:
        """Of the primary endpoint as planned, over all the arms."""
        return whole_size([each.plan for each in self.as_planned])

    def harm_looks(self, comparison: PlannedComparison) -> list[PlannedHarmLook]:
        """One comparison's rule for harm at each planned look. Its size may be that of another endpoint."""
        size = planned_size(comparison.plan, [each.plan for each in self.as_planned])
        return planned_harm_looks(comparison.plan, size)

    @property
    def look_number(self) -> int:
        """That of the report; 0 before the first."""
        return len(self.whole.looks)

    @property
    def is_review(self) -> bool:
        """The report is of a meeting with no test."""
        return bool(self.whole.looks and self.whole.looks[-1].review) and not self.kind.has_ended

    @property
    def is_safety_review(self) -> bool:
        return is_safety_review(self.whole)

    @property
    def cutoff(self) -> datetime.date | None:
        return self.whole.looks[-1].cutoff if self.whole.looks else None

    @property
    def options(self) -> ReportOptions:
        return self.whole.report.used_by(self.kind.name, self.look_number)

    @property
    def closed(self) -> bool:
        return self.kind.is_closed(unblinded=self.whole.trial.unblinded)

    @cached_property
    def calendar(self) -> Calendar | None:
        return calendar_of(self.whole)

    @cached_property
    def recruitment(self) -> Recruitment:
        return recruitment_of([each.plan for each in self.as_planned])

    @cached_property
    def candidate_recruitments(self) -> dict[str, Recruitment]:
        return {name: candidate_recruitment(plan) for name, plan in self.first.plan.candidates().items()}

    @cached_property
    def scenarios(self) -> Scenarios | None:
        """Of the first comparison."""
        return Scenarios.of(self.first.plan)

    @property
    def planned_patients(self) -> int | None:
        """Over all the arms."""
        plan = self.whole.design.accrual or self.calendar
        return plan.patients if plan else None

    @property
    def queries(self) -> tuple[Query, ...]:
        """All that were raised at this look, the gravest first."""
        if self.kind.has_looks or self.whole.design.accrual is None:
            return ()
        return accrual_below_size(self.whole, self.recruitment)

    @property
    def answers(self) -> dict[str, str]:
        return self.whole.looks[-1].answered if self.whole.looks else {}

    @property
    def open_queries(self) -> list[Query]:
        return [query for query in self.queries if not query.is_settled_by(self.answers)]

    @property
    def withheld_files(self) -> tuple[str, ...]:
        """The files of safety data whose tables an open query withholds."""
        return ()

    @property
    def rows(self) -> dict[str, FileRows]:
        """What became of the rows of each data file, by its key."""
        return {}

    @property
    def is_interpreted(self) -> bool:
        """The Interpretation is built round the primary comparisons, and goes whole if one of them is withheld."""
        return not any(each.is_withheld and (each is self.first or each.role == "primary") for each in self.comparisons)

    def inputs(self) -> dict[str, object]:
        """The validated inputs that the report used, whatever files they came in."""
        identity = {"unblinded"} if self.kind.has_ended else {"unblinded", "authors"}
        study = self.whole.model_copy(update={"report": self.options, "amendments": self.whole.amendments_in_force})
        used = study.model_dump(
            mode="json",
            exclude={"trial": identity, "data": True, "looks": True, "endpoints": {"__all__": {"outcome"}}},
            exclude_defaults=True,
        )
        said = {*MEETING, "review", "recommendation"}
        meetings = [look.model_dump(mode="json", include=said, exclude_defaults=True) for look in study.looks]
        if any(meetings):
            return {"meetings": meetings} | used
        return used

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.whole.trial.id}, with {self.look_number} looks held>"


@dataclass(frozen=True, repr=False)
class Design(PlannedTrial, Explorable):
    """A trial before its first look: the design notebook's `plan`. The functions of `sections.design` take it."""

    _DOCUMENTED = ("plans", "total_size")

    @property
    def plans(self) -> list[Plan]:
        """One for each comparison: each endpoint in turn, and within it each treatment."""
        return [each.plan for each in self.comparisons]

    def _lines(self) -> Iterator[str]:
        yield f"{self.whole.trial.title or self.whole.trial.id}: design"
        yield from str(self.first.plan).splitlines()
        if self.has_several:
            yield f"The first of {len(self.comparisons)} comparisons; `plans` has them all."
