"""A trial as it stands at a look. It does not know the trial file's interpretation block."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Self

from reportgen._query import Query
from reportgen.analysis import _frames as frames
from reportgen.analysis._comparisons import all_arms, looks_of, side_by_side, under_the_procedure
from reportgen.analysis._count_monitor import CountMonitor
from reportgen.analysis._fingerprint import digest
from reportgen.analysis._groups import Groups
from reportgen.analysis._harm import HarmMonitor, harm_monitor
from reportgen.analysis._look import Look
from reportgen.analysis._monitor import Monitor
from reportgen.analysis._open_ended import OpenEndedMonitor
from reportgen.analysis._planned import PlannedTrial
from reportgen.analysis._review import SafetyReview
from reportgen.analysis._treated import Treated, treated_of
from reportgen.analysis._z_monitor import Timing, ZMonitor
from reportgen.analysis.queries import closed_queries
from reportgen.analysis.queries._arms import held_back
from reportgen.data._arms import CONTROL, TREATMENT
from reportgen.data._cohort import Cohort, Patients
from reportgen.data._cut import patients_at_looks
from reportgen.errors import Problem, _gathered, _raise_any
from reportgen.stats._numerics import Integers
from reportgen.stats.multiplicity import Verdict
from reportgen.trial._model import Study
from reportgen.trial._plan import Plan, wants_precision
from reportgen.trial._procedure import first_plans, hypothesis

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, repr=False)
class TrialAtLook(PlannedTrial):
    """A trial at one look, with the looks before it. A comparison's `now` is its latest, which may be earlier.

    `everyone` has the patients of all the arms at each of the trial's looks, and belongs to the first comparison.
    A hypothesis in the charter's procedure has a `verdict`, and its plan is at the alpha that it holds.
    """

    looks: tuple[Look, ...]
    everyone: tuple[Patients | None, ...] = field(default=(), kw_only=True)
    abreast: dict[str, Look] = field(default_factory=dict, kw_only=True)  # each arm's latest look at this endpoint
    verdict: Verdict | None = field(default=None, kw_only=True)
    timing: Timing | None = field(default=None, kw_only=True)
    first_plan: Plan | None = field(default=None, kw_only=True)  # before any alpha was passed
    can_be_tested: bool = field(default=True, kw_only=True)  # not with no alpha, or too little for its rule
    lent_shares: list[float] | None = field(default=None, kw_only=True)  # of the endpoint that it spends by

    @classmethod
    def of(cls, study: Study, kind: str, solved: Callable[[], list[Plan]] | None = None) -> Self:
        """At the study's last look. Raises `InputError` with the problems of the design and of the data."""
        plans, everyone = _gathered(solved or (lambda: first_plans(study)), lambda: patients_at_looks(study))
        if study._rehearsal:
            study, everyone = held_back(study, everyone)
            plans = first_plans(study)
        return cls.of_patients(plans, everyone, kind)

    @classmethod
    def of_patients(cls, plans: Sequence[Plan], everyone: Sequence[Patients | None], kind: str) -> Self:
        each = [cls(kind, plan, looks_of(plan, everyone)) for plan in plans]
        _raise_any(problem for trial in each for problem in _problems_of_size(trial.plan, trial.looks))
        first, *others = side_by_side(under_the_procedure(plans[0].study._whole, each))
        return replace(first, others=tuple(others), everyone=tuple(everyone))

    @property
    def _number(self) -> int:
        return len(self.everyone) or self.now.number

    @property
    def is_current(self) -> bool:
        """Whether this comparison was analysed at the report's look."""
        return self.now.analysed and self.now.number == self.look_number

    @property
    def tested_looks(self) -> tuple[Look, ...]:
        return tuple(look for look in self.looks if look.analysed and not look.overrun)

    @property
    def guideline_met(self) -> bool | None:
        """Whether all that the charter needs for stopping have crossed at one look, or passed their last analysis."""
        return all(passes for _, passes in self.needed_to_stop) if self.needed_to_stop else None

    @property
    def needed_to_stop(self) -> list[tuple[Self, bool]]:
        needed = [hypothesis(self.whole, name) for name in self.whole.design.stop_needs]
        latest = max((look.number for each in self.comparisons for look in each.tested_looks), default=0)

        def crosses(monitor: Monitor | None) -> bool:
            if monitor is None or not (monitor.last.number == latest or monitor.last.spec.final):
                return False
            return monitor.crossed(monitor.last) == "efficacy"

        return [(each, crosses(each.monitoring)) for each in self.comparisons if each.question in needed]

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
        return closed_queries(self, self._number)

    @property
    def answers(self) -> dict[str, str]:
        return self.whole.looks[self._number - 1].answered

    @cached_property
    def monitoring(self) -> Monitor | None:
        """None if it lacks a size that it needs. A hypothesis with no alpha yet keeps all but its efficacy boundary."""
        plan, tested = self.plan, self.tested_looks
        if not tested or not (self.can_be_tested or plan.spec.futility or plan.sides == 2):
            return None
        if plan.counts:
            return CountMonitor(plan, tested)
        if plan.open_ended:
            return OpenEndedMonitor(plan, tested, plan.open_ended)
        if plan.design is None or (not self.timing and any(look.held_at is None for look in tested)):
            return None
        at_first = self.first_plan.design if self.first_plan else None
        return ZMonitor(plan, tested, plan.design, self.timing, at_first, self.can_be_tested)

    @cached_property
    def harm(self) -> HarmMonitor | None:
        """The looks against the charter's own rule for harm, if it has one."""
        return harm_monitor(self.plan, self.tested_looks, self.lent_shares)

    @property
    def z_monitoring(self) -> ZMonitor | None:
        """Of a comparison that can cross for efficacy."""
        return self.monitoring if isinstance(self.monitoring, ZMonitor) and self.monitoring.holds_alpha else None

    @property
    def count_monitoring(self) -> CountMonitor | None:
        return self.monitoring if isinstance(self.monitoring, CountMonitor) else None

    @property
    def enrolled(self) -> Patients | None:
        """For conduct and safety: in the first comparison, all the arms at the report's look."""
        return self.everyone[-1] if self.everyone else self.now.patients

    @property
    def cohort(self) -> Cohort | None:
        return self.enrolled.cohort if self.enrolled else None

    @property
    def groups(self) -> Groups:
        """The arms of `cohort`: each treatment, then control."""
        return self._grouped(self.enrolled, self.enrolled.codes) if self.enrolled else Groups()

    @property
    def treated(self) -> Treated | None:
        return treated_of(self.enrolled) if self.enrolled else None

    @property
    def safety_groups(self) -> Groups:
        """As `groups`, but of the treated, by the arm received, as far as the data tell."""
        return self.safety_groups_of(self.enrolled) if self.enrolled else Groups()

    def safety_groups_of(self, patients: Patients) -> Groups:
        return self._grouped(patients, treated_of(patients).codes)

    @cached_property
    def review(self) -> SafetyReview | None:
        return self._review(self.enrolled, self._number)

    @property
    def previous_review(self) -> SafetyReview | None:
        return self._review(self.everyone[-2], self._number - 1) if len(self.everyone) > 1 else None

    def _review(self, patients: Patients | None, number: int) -> SafetyReview | None:
        if patients is None:
            return None
        return SafetyReview(
            patients.cohort, self.safety_groups_of(patients), self.whole.looks[number - 1].cutoff, number
        )

    def _grouped(self, patients: Patients, codes: Integers) -> Groups:
        if patients.arm is not None:
            return all_arms(patients, self.whole, codes)
        identity, count = self.study.trial, self.plan.scale.measure.arms
        return Groups((identity.treatment, identity.control)[:count], (codes == TREATMENT, codes == CONTROL)[:count])

    @property
    def arms(self) -> Groups:
        """Treatment and control, among the patients of this comparison at its latest look."""
        return replace(self, everyone=()).groups

    def at(self, look: Look) -> Self:
        """This comparison as it stood at an earlier look."""
        if look is self.now:
            return self
        return replace(self, looks=self.looks[: look.index + 1], everyone=self.everyone[: look.number], others=())

    def inputs(self) -> dict[str, object]:
        looks = [
            look.spec.model_dump(mode="json", exclude={"folder", "size", "information"}, exclude_defaults=True)
            | {
                "size": look.held_at,
                "patients": look.patients and digest(look.patients.cohort) + digest(look.patients.treated),
            }
            for look in self.looks
        ]
        outcome = self.study._outcome
        keys = {
            "strata",
            "adjust_for",
            "test",
            "unit",
            *({"model", "competing_name"} & outcome._given() if outcome else ()),
        }
        model = outcome and outcome.model_dump(mode="json", include=keys)
        own: dict[str, object] = {"looks": looks, "model": model}
        if received := [digest(cut.received) for cut in self.everyone if cut and cut.received is not None]:
            own["received"] = received
        if self.cohort and self.cohort.measurements:
            own["measurements"] = digest(self.cohort.measurements)
        if self.others:
            own["others"] = [digest(other.inputs()) for other in self.others]
        return super().inputs() | own

    def patients(self) -> "DataFrame":
        """A row for each patient randomised by the cut-off: every column of the subjects' file, and `arm`.

        `arm` is the arm's key. Where the trial file tells who was treated, `arm_received` is the arm under which the
        safety tables count the patient, if any. The columns that the trial file declares for the subjects are cut as
        the report cut them; any other is as in the file, and may know of later events. Raises `InputError` if the look
        has no patient data.
        """
        return self._frames.patients()

    def outcomes(self, endpoint: str | None = None) -> "DataFrame":
        """A row for each patient, cut at the look: the id, `arm`, `value`, `time` where there is one, and `pending`.

        `endpoint` is the endpoint's key, by default this comparison's; only its population has rows. `value` is 1 or 0
        for an event, or else the measurement or count; it is NaN if missing or pending. If declared, `competing` marks
        a competing event. Raises `InputError` if there is no such endpoint, or it has no patient data.
        """
        return self._frames.outcomes(endpoint or self.question.endpoint)

    def adverse_events(self) -> "DataFrame":
        """A row for each adverse event by the cut-off: the id, `arm`, `term`, and the other columns declared.

        Those are `body_system`, `severity`, `serious`, `fatal`, `onset`, `related`, `ended_treatment` and
        `group_<name>`; and `arm_received`, as in `patients`. Raises `InputError` if there are no data.
        """
        return self._frames.adverse_events()

    def measurements(self, name: str) -> "DataFrame":
        """A row for each result in `data.measurements.<name>` by the cut-off: the id, `arm`, `parameter` and `date`.

        `value` is the number, or the limit if `sign` is such as `<`. `is_baseline` and `after_dose` mark the rows
        that a report uses. `label`, `unit`, `visit`, `low` and `high` are there if declared. Raises `InputError` if
        there are no such data.
        """
        return self._frames.measurements(name)

    @property
    def _frames(self) -> frames.Frames:
        return replace(frames.Frames.with_arms(self.study, self.enrolled), is_narrowed=not self.everyone)


def _problems_of_size(plan: Plan, looks: tuple[Look, ...]) -> Iterator[Problem]:
    for earlier, later in pairwise(looks):
        if (
            (plan.size or plan.spec.efficacy or plan.harm_design)
            and not later.overrun
            and not (plan.is_open_ended and (later.held_at is None or wants_precision(plan.spec, plan.scale)))
            and (later.held_at or 0) < (earlier.held_at or 0)
        ):
            cause = (
                "this look has less information than the one before; check their order, or record each look's 'size'"
            )
            yield plan.study._problem(("looks", later.index), cause)
    for look in looks:
        if plan.counts and not look.spec.final and (look.size or 0) > plan.counts.size:
            cause = f"this look has more {plan.counts.unit} than the maximum of {plan.size}"
            yield plan.study._problem(("looks", look.index), f"{cause}; raise design.size, or mark it 'final: true'")
