"""One treatment against control on one endpoint, over the looks held."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Self, TypeVar

from reportgen._kinds import ReportKind
from reportgen.analysis._frames import digest
from reportgen.analysis._groups import Groups, patients_of
from reportgen.analysis._information import Timing
from reportgen.analysis._look import Look, fitted_again, held_by_precision, not_yet_analysed, read_look, typed_part
from reportgen.analysis._method import AnalysisMethod, method_of
from reportgen.analysis._planned import PlannedComparison
from reportgen.analysis._safety_review import is_kept_blind, pooled_size
from reportgen.analysis._standing import Standing, standing_of
from reportgen.analysis._subgroups import Subgroups, subgroups_of, typed_subgroups
from reportgen.analysis._weighting import problems_of_amendments, with_weights
from reportgen.analysis.monitoring import (
    CountMonitor,
    HarmMonitor,
    Monitor,
    OpenEndedMonitor,
    WeightedMonitor,
    ZMonitor,
)
from reportgen.analysis.monitoring._harm_rule import harm_monitor
from reportgen.data import Patients
from reportgen.errors import Problem
from reportgen.outcomes import Observations
from reportgen.stats import Mask
from reportgen.stats.multiplicity import Verdict
from reportgen.trial import Plan, is_named_for_testing, lender_of, lineage, wants_precision


@dataclass(frozen=True, repr=False)
class Comparison(PlannedComparison):
    """Its `now` is its latest look, which may be earlier than the report's.

    A hypothesis in the charter's procedure has a `verdict`, and its plan is at the alpha that it holds.
    """

    looks: tuple[Look, ...]
    latest_by_arm: Mapping[str, Look] = field(default_factory=dict, kw_only=True)  # each treatment's, at this endpoint
    verdict: Verdict | None = field(default=None, kw_only=True)
    timing: Timing = field(default_factory=Timing, kw_only=True)
    first_plan: Plan | None = field(default=None, kw_only=True)  # before any alpha was passed
    can_be_tested: bool = field(default=True, kw_only=True)  # not with no alpha, or too little for its rule
    # Its share of its plan at the looks that a safety review hides, since a rule for harm may spend by it.
    hidden_progress: Mapping[int, float] = field(default_factory=dict, kw_only=True)

    @classmethod
    def alone(cls, kind: ReportKind, plan: Plan, everyone: Sequence[Patients | None]) -> Self:
        """As if the trial had no other. `everyone` has the patients of all the arms at each of the trial's looks."""
        return cls(kind, plan, looks_of(plan, everyone), hidden_progress=_hidden_progress(plan, everyone))

    @property
    def now(self) -> Look:
        return self.looks[-1]

    @property
    def previous(self) -> Look | None:
        return self.looks[-2] if len(self.looks) > 1 else None

    @property
    def tested_looks(self) -> tuple[Look, ...]:
        """The tests held, which every rule, procedure and prediction reads."""
        return tuple(look for look in self.looks if look.is_tested)

    @property
    def looks_for_harm(self) -> tuple[Look, ...]:
        """For a safety endpoint's rule for harm, every review is a test."""
        return tuple(look for look in self.looks if look.is_tested or (look.is_review and self.role == "safety"))

    @property
    def progress(self) -> dict[int, float]:
        """Its share of its plan, by the trial's look."""
        return {**self.hidden_progress, **_shares(self.plan, self.looks)}

    @property
    def is_kept_blind(self) -> bool:
        """The report is a safety review, and this is a comparison for efficacy."""
        return is_kept_blind(self.study)

    @property
    def stands_as_written(self) -> bool:
        """Its rule is met or not, and cannot be solved at another alpha."""
        rule = self.plan.spec.efficacy
        return self.plan.counts is not None or (rule is not None and not rule.follows_alpha)

    @property
    def is_current(self) -> bool:
        """Whether it was analysed at the report's look."""
        return self.now.analysed and self.now.number == self.look_number

    @property
    def has_ended(self) -> bool:
        """An endpoint may finish, or an arm be dropped, while the trial goes on."""
        return self.now.spec.final or bool(self.now.spec.dropped)

    @property
    def precision(self) -> float | None:
        return self.now.se

    @property
    def awaits_alpha(self) -> bool:
        return self.verdict is not None and not self.verdict.alpha

    @property
    def has_own_rule(self) -> bool:
        """Whether the charter tests it. A rule that an endpoint merely inherits is no boundary."""
        return self.verdict is not None or is_named_for_testing(self.whole, self.question)

    @cached_property
    def standing(self) -> Standing:
        return standing_of(
            self.plan,
            self.looks,
            self.monitoring,
            self.harm,
            self.verdict,
            can_be_tested=self.can_be_tested,
            trial_has_ended=self.kind.has_ended,
        )

    @cached_property
    def method(self) -> AnalysisMethod:
        lacks_sizes = bool(self.tested_looks) and self.can_be_tested and self.monitoring is None
        return method_of(self.plan, self.now, self.standing, lacks_sizes=lacks_sizes)

    @cached_property
    def monitoring(self) -> Monitor | None:
        """None if it lacks a size that it needs. A hypothesis with no alpha yet keeps all but its efficacy boundary."""
        return self._monitor(self.tested_looks, self.timing)

    @cached_property
    def outlook(self) -> Monitor | None:
        """For predictions. At a review it has that review as its last look, after the tests held."""
        if not self.now.is_review:
            return None if self.now.is_unknown else self.monitoring
        if self.kind.has_ended or self.plan.first_by_arm or lender_of(self.whole, self.question.endpoint):
            return None
        return self._monitor((*self.tested_looks, self.now), Timing())

    def _monitor(self, tested: tuple[Look, ...], timing: Timing) -> Monitor | None:
        plan = self.plan
        if not tested or not (self.can_be_tested or plan.spec.futility or plan.sides == 2):
            return None
        untested = tuple(look for look in self.looks if not look.is_tested)
        if plan.counts:
            return CountMonitor(plan, tested, untested=untested)
        if plan.open_ended:
            return OpenEndedMonitor(plan, tested, plan.open_ended, untested=untested)
        numbers, by_arm = [look.number for look in tested], plan.first_by_arm
        if (design := ((by_arm and by_arm.before) or plan).design_over(numbers)) is None:
            return None
        if timing.fractions is None and any(look.held_at is None for look in tested):
            return None
        first_design = None
        if self.first_plan:
            first_design = design if self.first_plan is plan else self.first_plan.design_over(numbers)
        monitor = WeightedMonitor if by_arm else ZMonitor
        return monitor(plan, tested, design, timing, first_design, self.can_be_tested, untested=untested)

    @cached_property
    def harm(self) -> HarmMonitor | None:
        """The looks against the charter's own rule for harm, if it has one."""
        return harm_monitor(self.plan, self.looks_for_harm, self.timing.times_for_harm)

    @property
    def arms(self) -> Groups:
        """Treatment and control, among its patients at its latest look."""
        if (patients := self.now.patients) is None:
            return Groups()
        identity, of_arms = self.study.trial, self.plan.scale.measure.of_arms
        return Groups(of_arms(identity.treatment, identity.control), of_arms(patients.treated, ~patients.treated))

    def at(self, look: Look) -> Self:
        """As it stood at an earlier look."""
        if look is self.now:
            return self
        return replace(self, looks=self.looks[: look.index + 1])

    def refit(self, among: Mask | None = None, outcomes: Observations | None = None, *, tested: bool = True) -> Look:
        """Its latest look, from `among` its patients or with other `outcomes` for them. It moves no boundary.

        A fit that is not `tested` is for its estimate, and has the usual interval whatever the margin or the test.
        """
        return fitted_again(self.now, self.study, among, outcomes, tested=tested)

    @cached_property
    def subgroups(self) -> dict[str, Subgroups | None]:
        """At its latest look, by column or typed factor; None for one with too many levels."""
        look, data = self.now, self.study.data
        if look.spec.subgroups:
            return {
                name: typed_subgroups(name, {key: typed_part(look, given, self.plan) for key, given in levels.items()})
                for name, levels in look.spec.subgroups.items()
            }
        if not (data and look.cohort and look.spec.is_from_data and look.analysed) or look.scale.measure.arms == 1:
            return {}
        refit = partial(self.refit, tested=False)
        variables, subjects = look.cohort.variables, data.subjects
        return {name: subgroups_of(variables[name], subjects.cuts_of(name), refit) for name in subjects.subgroups}

    def problems_of_size(self) -> Iterator[Problem]:
        plan = self.plan
        yield from problems_of_amendments(plan, self.looks)
        for earlier, later in pairwise(self.looks):
            if earlier.is_review and plan.by_precision:
                continue  # precision may fall, and only a test holds it up
            if _must_grow(plan, later) and (later.held_at or 0) < (earlier.held_at or 0):
                advice = "check their order, or record each look's 'size'"
                cause = f"this look has less information than the one before; {advice}"
                yield plan.study.problem_at(("looks", later.index), cause)
        for look in self.looks:
            if plan.counts and not look.spec.final and (look.size or 0) > plan.counts.size:
                cause = f"this look has more {plan.counts.unit} than the maximum of {plan.size}"
                advice = "raise design.size, or mark it 'final: true'"
                yield plan.study.problem_at(("looks", look.index), f"{cause}; {advice}")

    def problems_of_screening(self, everyone: Patients | None) -> Iterator[Problem]:
        looks = self.whole.looks
        if not looks or (flow := looks[-1].flow) is None:
            return
        at, left = ("looks", len(looks) - 1, "flow"), flow.screened - sum(flow.excluded.values())
        typed = sum((arm.n or 0) + arm.pending for arm in self.now.arms)
        if left < (everyone.cohort.all_randomised if everyone else typed):
            cause = "those screened, less those excluded, are fewer than the patients randomised; check the counts"
            yield self.whole.problem_at(at, cause)
        elif everyone is None and not flow.excluded and left > typed:
            yield self.whole.problem_at(at, "with no patient data, give 'excluded': the rest are taken as randomised")

    def inputs(self) -> dict[str, object]:
        """Its own part of what the report used."""
        looks = []
        for look in self.looks:
            typed = look.spec.model_dump(mode="json", exclude={"folder", "size", "information"}, exclude_defaults=True)
            patients = None
            if look.patients:
                patients = digest(look.patients.cohort) + digest(look.patients.treated)
            looks.append(typed | {"size": look.held_at, "patients": patients})
        if (outcome := self.study.outcome_spec) is None:
            return {"looks": looks, "model": None}
        keys = {"strata", "adjust_for", "test", "unit"} | ({"model", "competing_name", "robust"} & outcome.given_keys())
        return {"looks": looks, "model": outcome.model_dump(mode="json", include=keys)}


def _must_grow(plan: Plan, look: Look) -> bool:
    """Whether a boundary rests on this look having at least the information of the last."""
    if look.overrun or (look.is_review and look.held_at is None):
        return False
    if not (plan.size or plan.spec.efficacy or plan.harm_design):
        return False
    if plan.is_open_ended:
        return look.held_at is not None and not wants_precision(plan.spec, plan.scale)
    return True


def looks_of(plan: Plan, everyone: Sequence[Patients | None]) -> tuple[Look, ...]:
    if plan.study.whole.looks and (is_kept_blind(plan.study) or not plan.study.looks):
        return (not_yet_analysed(plan),)
    return _read_looks(plan, everyone)


def _share(plan: Plan, number: int, reached: float) -> float:
    if plan.before and plan.size:
        return plan.share_held(number, reached)
    size = plan.size or plan.spec.size
    return reached / size if size else 0.0


def _shares(plan: Plan, looks: Sequence[Look]) -> dict[int, float]:
    held = [look for look in looks if look.is_tested or (look.is_review and look.held_at is not None)]
    shares = {look.number: _share(plan, look.number, look.held_at or 0) for look in held}
    shares |= {look.number: look.weighted.fraction for look in held if look.weighted}
    return shares | {look.number: 1.0 for look in held if look.spec.final}


def _hidden_progress(plan: Plan, everyone: Sequence[Patients | None]) -> dict[int, float]:
    whole, endpoint = plan.study.whole, plan.study.question.endpoint
    reviews = [number for number, look in enumerate(whole.looks, 1) if look.review == "safety"]
    if not reviews or not any(lender_of(whole, key) == endpoint for key in whole.endpoints):
        return {}
    sizes = {number: pooled_size(plan, number, everyone[number - 1]) for number in reviews}
    shares = {number: _share(plan, number, size) for number, size in sizes.items() if size is not None}
    # The coded view is made from a safety review's own patients, who have lost their outcomes.
    is_lost = any(cut and cut.cohort.outcomes_of(lineage(whole, endpoint)[-1]) is None for cut in everyone)
    if is_kept_blind(plan.study) and not (is_lost and plan.study.outcome_spec):
        shares |= _shares(plan, _read_looks(plan, everyone))
    return shares


def _read_looks(plan: Plan, everyone: Sequence[Patients | None]) -> tuple[Look, ...]:
    study, whole = plan.study, plan.study.whole
    looks: list[Look] = []
    for index, spec in enumerate(study.looks):
        patients = everyone[(spec.number or index + 1) - 1]
        if patients and study is not whole:
            patients = patients_of(patients, whole, study.question)
        look = read_look(plan.at(spec.number or index + 1), index, patients)
        tests = [earlier for earlier in looks if earlier.is_tested]
        if plan.size_of_information:
            look = held_by_precision(look, tests[-1] if tests else None, plan.size_of_information)
        looks.append(replace(look, turn=len(tests)))
    return with_weights(plan, looks)


Each = TypeVar("Each", bound=Comparison)


def _with_shared_time(each: Each, comparisons: Sequence[Each]) -> Each:
    """The treatments analysed at one look give their absolute risks by one time."""
    if not each.looks:
        return each
    now = each.now
    latest = [other.now for other in comparisons if other.looks and other.question.endpoint == each.question.endpoint]
    samples = [look.sample for look in latest if look.sample and look.number == now.number]
    if len(samples) < 2 or (moment := now.scale.measure.time_for_risks(samples, now.time_unit)) is None:
        return each
    return replace(each, looks=(*each.looks[:-1], replace(now, time_for_risks=moment)))


def side_by_side(comparisons: Sequence[Each]) -> tuple[Each, ...]:
    """With the other treatments' latest looks, so that one figure can show all the arms."""
    latest: dict[str, dict[str, Look]] = {}
    comparisons = [_with_shared_time(each, comparisons) for each in comparisons]
    for each in comparisons:
        if each.looks:
            latest.setdefault(each.question.endpoint, {})[each.question.arm] = each.now
    return tuple(replace(each, latest_by_arm=latest.get(each.question.endpoint, {})) for each in comparisons)
