"""A trial as it stands at a look: its comparisons, its patients and their safety, and the doubts about its input."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

from reportgen._kinds import ReportKind
from reportgen._query import Query
from reportgen.analysis._comparison import Comparison, side_by_side
from reportgen.analysis._completeness import Completeness, completeness_in
from reportgen.analysis._frames import Frames, digest
from reportgen.analysis._groups import Groups, all_arms
from reportgen.analysis._held import Held, as_held, shares_later_data
from reportgen.analysis._planned import PlannedTrial
from reportgen.analysis._procedure import under_the_procedure
from reportgen.analysis._projection import Projection, projection_of
from reportgen.analysis._rows import rows_as_used, withheld_files, without_files
from reportgen.analysis._safety_review import shown_as_safety, without_efficacy
from reportgen.analysis._trial_standing import TrialStanding, trial_standing
from reportgen.analysis._withholding import with_doubts
from reportgen.analysis.queries import closed_queries, every_query
from reportgen.analysis.queries._arms import held_back
from reportgen.analysis.safety._as_seen import ReviewAsSeen
from reportgen.analysis.safety._population import Treated, treated_of
from reportgen.analysis.safety._review import SafetyReview
from reportgen.data import CONTROL, TREATMENT, Cohort, FileRows, Patients, patients_at_looks
from reportgen.errors import gathered, raise_any
from reportgen.stats import Integers
from reportgen.trial import PRIMARY, Plan, Study, first_plans, is_safety_review

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, repr=False)
class TrialAtLook(PlannedTrial):
    """A trial at one look, by arm. `everyone` has the patients of all the arms, at each look so far."""

    comparisons: tuple[Comparison, ...]
    everyone: tuple[Patients | None, ...]
    raised: tuple[Query, ...] = field(default=(), kw_only=True)
    held: Held = field(default_factory=dict, kw_only=True)  # the looks that were reported on an earlier transfer

    @classmethod
    def of(
        cls, study: Study, kind: ReportKind, solved: Callable[[], list[Plan]] | None = None, held: Held | None = None
    ) -> Self:
        """At the study's last look. Raises `InputError` with the problems of the design and of the data."""
        plans, everyone = gathered(solved or (lambda: first_plans(study)), lambda: patients_at_looks(study))
        if study.is_rehearsal:
            study, everyone = held_back(study, everyone)
            plans = first_plans(study)
        return cls.of_patients(plans, everyone, kind, held)

    @classmethod
    def of_patients(
        cls, plans: Sequence[Plan], everyone: Sequence[Patients | None], kind: ReportKind, held: Held | None = None
    ) -> Self:
        held = held or {}
        comparisons = [as_held(Comparison.alone(kind, plan, everyone), held) for plan in plans]
        raise_any(problem for each in comparisons for problem in each.problems_of_size())
        raise_any(comparisons[0].problems_of_screening(everyone[-1] if everyone else None))
        tested = under_the_procedure(comparisons[0].whole, comparisons)
        if not everyone:  # before the first look, there is nothing to query
            return cls(kind, side_by_side(tested), ())
        if is_safety_review(whole := comparisons[0].whole):
            everyone = [cut and without_efficacy(cut, whole) for cut in everyone]
        queries = every_query(tested, everyone)
        judged = with_doubts(tested, queries)
        raised = tuple(query for query in queries if query.answerable or any(query in each.doubts for each in judged))
        return cls(kind, side_by_side(judged), tuple(everyone), raised=raised, held=held)

    @property
    def first(self) -> Comparison:
        return self.comparisons[0]

    @property
    def procedure_has_p_values(self) -> bool:
        """Not if one of its rules stands as written, since no other alpha can then be tried."""
        return not any(each.verdict and each.stands_as_written for each in self.comparisons)

    @property
    def shown_as_safety(self) -> list[str]:
        """The endpoints for efficacy of which even a safety review tells something."""
        return shown_as_safety(self.whole, self.cohort)

    @cached_property
    def standing(self) -> TrialStanding:
        return trial_standing(self.comparisons)

    @cached_property
    def queries(self) -> tuple[Query, ...]:
        return self.raised

    def queries_at(self, number: int) -> tuple[Query, ...]:
        if number == self.look_number:
            return self.queries
        return closed_queries(self.comparisons, self.everyone[:number])

    @cached_property
    def completeness(self) -> dict[str, Completeness]:
        """By endpoint, over all the arms."""
        return completeness_in(self.whole, self.cohort)

    @cached_property
    def projection(self) -> Projection | None:
        """For the first comparison that is still going on."""
        going_on = (each for each in self.comparisons if each.is_current and not each.now.spec.final)
        comparison = next(going_on, self.first)
        return projection_of(comparison.plan, comparison.looks, self, self.cohort) if comparison.is_current else None

    @property
    def enrolled(self) -> Patients | None:
        """All the arms at the report's look, for conduct and safety."""
        return self.everyone[-1] if self.everyone else None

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
    def withheld_files(self) -> tuple[str, ...]:
        return withheld_files(self.cohort, self.open_queries)

    @cached_property
    def rows(self) -> dict[str, FileRows]:
        if (patients := self.enrolled) is None:
            return {}
        return rows_as_used(patients.rows, patients.cohort, treated_of(patients).counted)

    @cached_property
    def review(self) -> SafetyReview | None:
        return self._review(self.look_number)

    @property
    def previous_review(self) -> SafetyReview | ReviewAsSeen | None:
        review = self._review(self.look_number - 1)
        if review and review.number in self.held:
            return ReviewAsSeen(self.held[review.number]["results"].get("safety", {}), review)
        return review

    def is_cut_again(self, number: int) -> bool:
        """Whether an earlier look has no data or record of its own, so that it may not be what the committee saw."""
        has_data = self.everyone[number - 1] is not None
        return has_data and number not in self.held and shares_later_data(self.whole, number)

    def _review(self, number: int) -> SafetyReview | None:
        if number < 1 or (patients := self.everyone[number - 1]) is None:
            return None
        cutoff = self.whole.looks[number - 1].cutoff
        cohort = without_files(patients.cohort, self.withheld_files)
        return SafetyReview(cohort, self.safety_groups_of(patients), cutoff, number)

    def _grouped(self, patients: Patients, codes: Integers) -> Groups:
        if patients.arm is not None:
            return all_arms(patients, self.whole, codes)
        identity, of_arms = self.first.study.trial, self.first.plan.scale.measure.of_arms
        return Groups(of_arms(identity.treatment, identity.control), of_arms(codes == TREATMENT, codes == CONTROL))

    def inputs(self) -> dict[str, object]:
        used = super().inputs() | self.first.inputs()
        if received := [digest(cut.received) for cut in self.everyone if cut and cut.received is not None]:
            used["received"] = received
        if self.cohort and self.cohort.measurements:
            used["measurements"] = digest(self.cohort.measurements)
        if self.held:
            used["held"] = {number: report.get("fingerprint") for number, report in self.held.items()}
        if self.is_safety_review:
            used["patients"] = [cut and digest(cut.cohort) + digest(cut.codes) for cut in self.everyone]
        if self.has_several:
            used["others"] = [digest(each.inputs()) for each in self.comparisons[1:]]
        return used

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

        `endpoint` is the endpoint's key, by default the primary's; only its population has rows. `value` is 1 or 0
        for an event, or else the measurement or count; it is NaN if missing or pending. If declared, `competing` marks
        a competing event. Raises `InputError` if there is no such endpoint, or it has no patient data.
        """
        return self._frames.outcomes(endpoint or PRIMARY)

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
    def _frames(self) -> Frames:
        frames = Frames.with_arms(self.first.study, self.enrolled)
        # The file's other columns may hold the outcomes.
        return replace(frames, file=None) if self.is_safety_review else frames
