"""A look with its arms called A, B and so on, and without whatever would tell which is which."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

from reportgen._query import Query
from reportgen.analysis._comparisons import looks_of, side_by_side
from reportgen.analysis._frames import Frames
from reportgen.analysis._letters import arms_to_code, lettered, lettered_patients, require_codable
from reportgen.analysis._look import Look
from reportgen.analysis._trial import TrialAtLook
from reportgen.analysis.queries._arms import REPEATS_ARM, REPEATS_ARM_UNNAMED, held_back
from reportgen.outcomes import Measure
from reportgen.trial._calendar import Calendar
from reportgen.trial._design_spec import DesignSpec
from reportgen.trial._look_spec import LookSpec
from reportgen.trial._narrowing import narrowed, questions
from reportgen.trial._plan import Plan
from reportgen.trial._procedure import graph_of
from reportgen.trial._scale import Scale


class EitherWay(NamedTuple):
    """A look against the rule for harm, with each arm taken in turn as the treatment."""

    bound: float | None
    crossed_by: str | None  # the letter of the arm that does worse, if by enough


@dataclass(frozen=True, repr=False)
class CodedTrial(TrialAtLook):
    """The last letter stands in control's place. `bounds` are the efficacy boundaries, read in both directions."""

    bounds: tuple[float | None, ...]
    _queries: tuple[Query, ...]
    harm_either_way: tuple[EitherWay, ...] | None = None  # empty if there is a rule that cannot be read in code
    _real_calendar: Calendar | None = None  # the coded design lacks the effect that it is solved from

    @classmethod
    def coding(cls, trial: TrialAtLook, order: Sequence[str]) -> Self:
        """`order` has the arms called A, B and so on. Raises `InputError` if letters could not hide them."""
        require_codable(trial.whole)
        study, kept = held_back(trial.whole, trial.everyone)
        whole = lettered(study, order)
        everyone = tuple(cut and lettered_patients(cut, arms_to_code(study), order) for cut in kept)
        coded = []
        for question in questions(whole):
            real = [each for each in trial.comparisons if each.question.endpoint == question.endpoint]
            design = _coded_design(real)
            narrow = narrowed(whole, question)
            # Efficacy is of a known vaccine against a known control.
            endpoint = narrow.endpoint.model_copy(update={"as_efficacy": False})
            narrow = narrow.model_copy(update={"design": design, "endpoint": endpoint})
            bounds = _bounds(real[0]) if len(order) == 2 else ()
            if len(order) == 2:
                narrow = narrow.model_copy(update={"looks": _coded_specs(real[0], order[0] == "control", bounds)})
            if not study._is_simple:
                narrow._narrowed_from = whole
            plan = Plan(narrow, design, Scale.of(narrow), real[0].plan.size_of_information, exact_size=design.size)
            harm = _harm_either_way(real[0], order) if real[0].plan.spec.harm else None
            coded.append(cls("coded", plan, looks_of(plan, everyone), bounds, trial.queries, harm, trial._calendar))
        first, *others = side_by_side(coded)
        return replace(first, others=tuple(others), everyone=everyone)

    @cached_property
    def _calendar(self) -> Calendar | None:
        return self._real_calendar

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
        names = [name.removeprefix("Arm ") for name in self.groups.names]
        return replace(Frames.with_arms(self.study, self.enrolled, names), file=None, is_narrowed=not self.everyone)


def _coded_design(real: Sequence[TrialAtLook]) -> DesignSpec:
    """Of one endpoint. A size that differs between the treatments would tell them apart."""
    sizes, spec = {each.plan.size for each in real}, real[0].plan.spec
    return DesignSpec(
        size=sizes.pop() if len(sizes) == 1 else None,
        timing=spec.timing,
        test=spec.test,
        information="statistical" if real[0].plan.by_precision else None,
        accrual=spec.accrual,
    )


def _bounds(trial: TrialAtLook) -> tuple[float | None, ...]:
    """At the alpha that the hypothesis starts with: any that was passed on would show the direction of a result."""
    graph, name = graph_of(trial.whole), str(trial.question)
    if graph and name in graph.hypotheses:
        if not graph.weights.get(name):
            return ()
        trial = replace(trial, plan=trial.first_plan or trial.plan, verdict=None, can_be_tested=True)
    if (
        trial.plan.counts
        or trial.plan.scale.no_effect
        or not trial.plan.spec.efficacy
        or (monitor := trial.monitoring) is None
    ):
        return ()
    return tuple(monitor.bound(look, "efficacy") for look in trial.looks)


def _harm_either_way(trial: TrialAtLook, order: Sequence[str]) -> tuple[EitherWay, ...]:
    if len(order) > 2 or trial.harm is None:
        return ()
    treatment, control = "BA" if order[0] == "control" else "AB"
    found = []
    for reading in trial.harm.readings:
        z, split = reading.z, reading.split
        mirrored = replace(reading, z=z and -z, split=split and split.of_other_arm)
        letter = treatment if reading.crossed else control if mirrored.crossed else None
        found.append(EitherWay(reading.bound and -reading.bound, letter))
    return tuple(found)


def _coded_specs(trial: TrialAtLook, swap: bool, bounds: Sequence[float | None]) -> tuple[LookSpec, ...]:
    looks = trial.looks[: len(trial.study.looks)]
    return tuple(_coded_spec(look, look.scale.measure, swap, bounds[look.index] if bounds else None) for look in looks)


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
    """A recommendation, or a reason in `answered`, is free text, which could name an arm."""
    spec = look.spec
    changes: dict[str, object] = {"answered": dict.fromkeys(spec.answered, ""), "recommendation": None}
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
