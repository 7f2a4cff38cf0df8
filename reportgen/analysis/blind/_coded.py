"""A look with its arms called A, B and so on, and without whatever would tell which is which.

The key only puts letters on the data. All else is worked out from those and the charter, never from the real analysis.
Of the trial file and the patients, it holds only what `_may_pass` lists.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from reportgen._kinds import CODED
from reportgen._query import Query
from reportgen.analysis._comparison import Comparison, looks_of, side_by_side
from reportgen.analysis._frames import Frames
from reportgen.analysis._held import HeldLook
from reportgen.analysis._look import Look
from reportgen.analysis._standing import Standing, aim_of
from reportgen.analysis._trial import TrialAtLook
from reportgen.analysis.blind._either_way import EitherWay, Limits, Specs, exchanged, limits_either_way
from reportgen.analysis.blind._letters import arms_to_code, lettered, lettered_patients, require_codable
from reportgen.analysis.blind._may_pass import for_coding
from reportgen.analysis.queries import closed_queries
from reportgen.analysis.queries._arms import REPEATS_ARM, REPEATS_ARM_UNNAMED, held_back
from reportgen.analysis.queries._figures import INFORMATION_AGAINST_DATA
from reportgen.data import Patients
from reportgen.trial import (
    PRIMARY,
    Calendar,
    DesignSpec,
    LookSpec,
    Plan,
    Question,
    Scale,
    Study,
    first_plans,
    is_named_for_testing,
    lineage,
    narrowed,
    questions,
    scale_of,
)


@dataclass(frozen=True, repr=False)
class CodedComparison(Comparison):
    """The last letter stands in control's place. `bounds` are the efficacy boundaries, read in both directions."""

    bounds: tuple[float | None, ...]
    harm_either_way: tuple[EitherWay, ...] | None  # empty if there is a rule that cannot be read in code

    @cached_property
    def standing(self) -> Standing:
        """With no key, nothing can be claimed, and neither arm is worse than control."""
        is_watched = is_named_for_testing(self.whole, self.question)
        if not self.now.analysed:
            return Standing("not_tested", aim_of(self.plan), is_watched=is_watched)
        return Standing("nominal", aim_of(self.plan), look=self.now, is_watched=is_watched)

    def beyond(self, look: Look) -> bool:
        bound = self.bounds[look.index]
        return look.z is not None and bound is not None and abs(look.z) >= bound


@dataclass(frozen=True, repr=False)
class CodedTrial(TrialAtLook):
    """A trial at one look, with its arms called A, B and so on."""

    comparisons: tuple[CodedComparison, ...]
    _queries: tuple[Query, ...]
    _real_calendar: Calendar | None  # the coded design lacks the effect that it is solved from

    @classmethod
    def coding(cls, trial: TrialAtLook, order: Sequence[str]) -> Self:
        """`order` has the arms called A, B and so on. Raises `InputError` if letters could not hide them."""
        require_codable(trial)
        study, kept = held_back(trial.whole, trial.everyone)
        study = study.blind_to_amendments()
        whole, plans = lettered(study, order), first_plans(study)
        everyone = tuple(lettered_patients(cut, arms_to_code(study), order) if cut else None for cut in kept)
        if len(order) == 2:
            results, queries = _of_two_arms(trial, plans, order[0] == "control", everyone), _queries_of_two(trial)
        else:
            results, queries = {}, _queries_of_several(study, whole, plans, everyone)
        coded = []
        for question in questions(whole):
            planned = [plan for plan in plans if plan.study.question.endpoint == question.endpoint]
            coded.append(_coded_comparison(whole, question, planned, results.get(question.endpoint), everyone))
        return cls(CODED, side_by_side(coded), everyone, for_coding(queries), trial.calendar)

    @property
    def first(self) -> CodedComparison:
        return self.comparisons[0]

    @cached_property
    def calendar(self) -> Calendar | None:
        return self._real_calendar

    @cached_property
    def queries(self) -> tuple[Query, ...]:
        return tuple(
            replace(query, text=REPEATS_ARM_UNNAMED) if query.key == REPEATS_ARM else query for query in self._queries
        )

    @property
    def _frames(self) -> Frames:
        # Without the file, whose columns would name the arms.
        names = [name.removeprefix("Arm ") for name in self.groups.names]
        return replace(Frames.with_arms(self.first.study, self.enrolled, names), file=None)


def _coded_comparison(
    whole: Study,
    question: Question,
    planned: Sequence[Plan],
    result: tuple[Specs, Limits] | None,
    everyone: Sequence[Patients | None],
) -> CodedComparison:
    """`planned` has the endpoint's real plans. With more than two arms there is no `result`: `whole` has the looks."""
    design, narrow = _coded_design(planned), narrowed(whole, question)
    looks, limits = result or (narrow.looks, Limits())
    # Efficacy is of a known vaccine against a known control.
    endpoint = narrow.endpoint.model_copy(update={"as_efficacy": False})
    narrow = narrow.model_copy(update={"design": design, "endpoint": endpoint, "looks": looks})
    if not planned[0].study.whole.is_one_comparison:
        narrow = narrow.narrowed_from(whole, question)
    plan = Plan(narrow, design, Scale.of(narrow), planned[0].size_of_information, exact_size=design.size)
    harm = limits.harm if planned[0].spec.harm else None
    return CodedComparison(CODED, plan, looks_of(plan, everyone), limits.efficacy, harm)


def _coded_design(planned: Sequence[Plan]) -> DesignSpec:
    """Of one endpoint. A size that differs between the treatments would tell them apart."""
    sizes, spec = {plan.size for plan in planned}, planned[0].spec
    return DesignSpec(
        size=sizes.pop() if len(sizes) == 1 else None,
        timing=spec.timing,
        test=spec.test,
        dispersion=spec.dispersion,
        information="statistical" if planned[0].by_precision else None,
        accrual=for_coding(spec.accrual),
    )


def _has_margin(study: Study, endpoint: str) -> bool:
    """If so, the information recorded for a look depends on which arm is the treatment."""
    return any(scale_of(study, key).no_effect for key in lineage(study, endpoint))


def _queries_of_two(trial: TrialAtLook) -> tuple[Query, ...]:
    """They treat two equal arms alike, and some need the figures as they were typed."""
    tells_the_size = {"size-against-plan"} if trial.first.plan.first_by_arm else set()
    return tuple(
        query
        for query in trial.queries
        if query.key not in tells_the_size
        if not (query.key.startswith(INFORMATION_AGAINST_DATA) and _has_margin(trial.whole, query.endpoint or PRIMARY))
    )


def _queries_of_several(
    study: Study, whole: Study, plans: Sequence[Plan], everyone: tuple[Patients | None, ...]
) -> tuple[Query, ...]:
    """Asked of the letters, since the real comparisons share the control, and a query about one could point to it."""
    charter = whole.model_copy(update={"design": study.design, "endpoints": study.endpoints})
    each = []
    for question in questions(charter):
        plan = next(plan for plan in plans if plan.study.question.endpoint == question.endpoint)
        plan = replace(plan, study=narrowed(charter, question))
        each.append(Comparison.alone(CODED, plan, everyone))
    return closed_queries(each, everyone)


def _of_two_arms(
    trial: TrialAtLook, plans: Sequence[Plan], swap: bool, everyone: Sequence[Patients | None]
) -> dict[str, tuple[Specs, Limits]]:
    """Each endpoint's looks, with arm A in the treatment's place, and its boundaries."""
    exact = [_lettered_specs(each, swap) for each in trial.comparisons]
    true = limits_either_way(plans, exact, everyone)

    def rounded(shown: Sequence[Limits]) -> list[Specs]:
        return [
            tuple(
                _rounded(spec, look, true[at].at(look.index), shown[at].at(look.index))
                for spec, look in zip(exact[at], each.looks, strict=False)
            )
            for at, each in enumerate(trial.comparisons)
        ]

    # A boundary may rest on the standard error, whose digits must not come back through it.
    specs, shown = rounded(true), true
    if specs != exact:
        shown = limits_either_way(plans, specs, everyone)
        specs = rounded(shown)
    return {
        each.question.endpoint: (looks, limits)
        for each, looks, limits in zip(trial.comparisons, specs, shown, strict=True)
    }


def _lettered_specs(comparison: Comparison, swap: bool) -> Specs:
    """A reason in `answered` is free text, which could name an arm, so only its key passes."""
    specs = []
    for spec, look in zip(comparison.study.looks, comparison.looks, strict=False):
        changes: dict[str, object] = {"answered": dict.fromkeys(spec.answered, "")}
        if isinstance(look, HeldLook):  # its boundary stands, though its letters' figures are from today's data
            changes |= {"size": look.spec.size, "information": look.spec.information}
        if spec.estimate is not None and not spec.ci:
            changes["se"] = look.se
        if _has_margin(comparison.whole, comparison.question.endpoint):
            changes["information"] = None
        spec = for_coding(spec).model_copy(update=changes).numbered(look.number)
        specs.append(exchanged(spec, look.scale.measure) if swap else spec)
    return tuple(specs)


def _rounded(spec: LookSpec, look: Look, true: Sequence[float | None], shown: Sequence[float | None]) -> LookSpec:
    """A typed ratio and its standard error, rounded until they could have been typed either way round.

    Exactly, 0.3147 is the log of 1 / 0.73, but not of any ratio with two decimals. The result lies on the same side
    of each boundary that is `shown` as it does of the `true` one.
    """
    if spec.estimate is None or not look.scale.measure.is_ratio:
        return spec
    assert look.se is not None
    size, se = abs(math.log(spec.estimate)), float(f"{look.se:.2g}") if spec.ci else look.se
    # The gap between ratios of two decimals, on the log scale and on the side of 1 where it is wider.
    step = next((step for step in (0.02, 0.05, 0.1, 0.2, 0.5) if step >= 0.01 * math.exp(size)), 1.0)
    sides = [(bound, size / look.se >= real) for real, bound in zip(true, shown, strict=True) if real and bound]
    nearest = min(
        (max(round(size / step) + shift, 0) * step for shift in range(-10, 11)),
        key=lambda near: (sum((near / se >= bound) != beyond for bound, beyond in sides), abs(near - size)),
    )
    estimate = math.exp(nearest if spec.estimate > 1 else -nearest)
    return spec.model_copy(update={"estimate": estimate, "se": se, "ci": None})
