"""Every comparison of a trial, each analysed as a trial of its own and then held to the charter's procedure."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from reportgen.analysis._groups import Groups
from reportgen.analysis._look import Look, held_by_precision, not_yet_analysed, read_look
from reportgen.analysis._z_monitor import ZMonitor
from reportgen.data._arms import CONTROL, EXCLUDED, TREATMENT
from reportgen.data._cohort import Patients
from reportgen.errors import InputError
from reportgen.stats.multiplicity import DunnettDesign, Verdict, sequential_p_values
from reportgen.trial._model import Question, Study
from reportgen.trial._narrowing import lender_of, lineage
from reportgen.trial._plan import Plan
from reportgen.trial._procedure import family_alpha, graph_of, plan_at, under_dunnett

if TYPE_CHECKING:
    from reportgen.analysis._trial import TrialAtLook

Compared = TypeVar("Compared", bound="TrialAtLook")


def patients_of(everyone: Patients, study: Study, question: Question) -> Patients:
    """Those in the endpoint's population, on the arm or randomised to control while it was open."""
    cohort, keys = everyone.cohort, lineage(study, question.endpoint)
    keep, treated, received = cohort.in_populations(keys), everyone.treated, everyone.received
    if everyone.arm is not None:
        code = 1 + list(study._treatments).index(question.arm)
        treated = everyone.arm == code
        if received is not None:
            received = np.where(received == code, TREATMENT, np.where(received > CONTROL, EXCLUDED, received))
        keep &= treated | ((everyone.arm == 0) & _while_open(everyone, study, question.arm, treated))
    cohort = replace(cohort, outcomes=cohort.outcomes_of(keys[-1]), further=None, populations=None, measurements=None)
    everyone = replace(everyone, arm=None, received=None if received is None else received[keep])
    return replace(everyone, cohort=cohort.among(keep), treated=treated[keep], ids=everyone.ids[keep])


def _while_open(everyone: Patients, study: Study, key: str, treated: np.ndarray) -> np.ndarray:
    arm, dates = study._treatments[key], everyone.cohort.randomised
    if dates is None:
        return np.ones(len(treated), bool)
    first, last = (np.datetime64(day or "NaT", "D") for day in (arm.opened, arm.closed))
    if arm.closed is None and any(key in look.dropped for look in study.looks) and treated.any():
        last = np.nanmax(dates[treated])  # patients enter until the committee has met, which is after the cut-off
    return ~(dates < first) & ~(dates > last)


def all_arms(everyone: Patients, study: Study, codes: np.ndarray | None = None) -> Groups:
    """`codes` put each patient in an arm, or in none. By default they are as randomised."""
    codes = everyone.codes if codes is None else codes
    arms, control = study._treatments, codes == CONTROL
    return Groups(
        (*(arm.name for arm in arms.values()), study.trial.control),
        (*(codes == code for code in range(1, len(arms) + 1)), control),
        (*arms, "control"),
        tuple(control & _while_open(everyone, study, key, everyone.codes == code) for code, key in enumerate(arms, 1)),
    )


def side_by_side(comparisons: Sequence[Compared]) -> list[Compared]:
    if not comparisons[0].looks:
        return list(comparisons)
    latest: dict[str, dict[str, Look]] = {}
    for each in comparisons:
        latest.setdefault(each.question.endpoint, {})[each.question.arm] = each.now
    return [replace(each, abreast=latest[each.question.endpoint]) for each in comparisons]


def looks_of(plan: Plan, everyone: Sequence[Patients | None]) -> tuple[Look, ...]:
    study, whole = plan.study, plan.study._whole
    if not study.looks and whole.looks:
        return (not_yet_analysed(plan),)
    looks: list[Look] = []
    for index, spec in enumerate(study.looks):
        patients = everyone[(spec._number or index + 1) - 1]
        if patients and study is not whole:
            patients = patients_of(patients, whole, study._question)
        look = read_look(plan, index, patients)
        if plan.size_of_information:
            look = held_by_precision(look, looks[-1] if looks else None, plan.size_of_information)
        looks.append(look)
    return tuple(looks)


def under_the_procedure(study: Study, comparisons: Sequence[Compared]) -> list[Compared]:
    """With the information that each spends by, the alpha that it holds and the verdict on it."""
    found = {each.question: each for each in with_lent_shares(comparisons)}
    if rivals := under_dunnett(study):
        found |= {each.question: each for each in _by_dunnett(study, [found[question] for question in rivals])}
    elif graph := graph_of(study):
        at_looks: list[dict[str, float]] = [{} for _ in study.looks]
        tested = {str(question): each for question, each in found.items() if str(question) in graph.hypotheses}
        for name, each in tested.items():
            for look, p in zip(each.tested_looks, _sequential_ps(each), strict=True):
                at_looks[look.number - 1][name] = p
        for name, verdict in graph.test(at_looks, family_alpha(study)).items():
            found[tested[name].question] = _holding(tested[name], verdict)
    return list(found.values())


def _holding(trial: Compared, verdict: Verdict) -> Compared:
    trial, rule = replace(trial, verdict=verdict, first_plan=trial.plan), trial.plan.spec.efficacy
    if not verdict.alpha:
        return replace(trial, can_be_tested=False)
    try:
        return replace(trial, plan=plan_at(trial.plan, verdict.alpha))
    except InputError:
        # Haybittle-Peto's interim looks alone would spend more than it holds. Its sequential p takes the same view.
        if rule and rule.adjust_final and not verdict.rejected:
            return replace(trial, can_be_tested=False)
        raise


def _share_by(number: int, trial: "TrialAtLook") -> float:
    """The share of its planned size that a comparison had at a look of the whole trial."""
    held = [look for look in trial.tested_looks if look.number <= number]
    if held and held[-1].spec.final:
        return 1.0
    size = trial.plan.size or trial.plan.spec.size
    return (held[-1].held_at or 0) / size if held and size else 0.0


def with_lent_shares(comparisons: Sequence[Compared]) -> list[Compared]:
    found = {each.question: each for each in comparisons}
    return [_spending(each, found) for each in comparisons]


def _spending(trial: Compared, found: dict[Question, Compared]) -> Compared:
    lender, looks = lender_of(trial.study._whole, trial.question.endpoint), trial.tested_looks
    if lender is None or not looks:
        return trial
    spent_by = [_share_by(look.number, found[Question(lender, trial.question.arm)]) for look in looks]
    if looks[-1].spec.final:
        spent_by[-1] = max(spent_by[-1], 1.0)
    trial = replace(trial, lent_shares=spent_by)
    if not looks[-1].held_at:
        return trial
    if not spent_by[-1]:  # the other endpoint has had no look yet, so there is nothing to spend
        size = trial.plan.size
        return replace(trial, timing=([(look.held_at or 0) / size for look in looks], spent_by)) if size else trial
    # With no planned size of its own, it should end with what it has now over the share that is done.
    plan = trial.plan if trial.plan.size else plan_at(trial.plan, size=math.ceil(looks[-1].held_at / spent_by[-1]))
    fractions = [(look.held_at or 0) * spent_by[-1] / looks[-1].held_at for look in looks]
    return replace(trial, plan=plan, timing=(fractions, spent_by))


def _claiming_z(looks: Sequence[Look]) -> list[float | None]:
    return [look.z if look.can_claim else None for look in looks]


def _sequential_ps(trial: "TrialAtLook") -> list[float]:
    looks = trial.tested_looks
    if isinstance(monitor := trial.monitoring, ZMonitor):
        z = _claiming_z(looks)
        return sequential_p_values(
            monitor.design.rule, monitor.fractions, z, final=looks[-1].spec.final, spent_by=monitor.spent_by
        )
    return [look.p_one_sided if look.spec.final and look.p_one_sided is not None else 1.0 for look in looks]


def _by_dunnett(study: Study, arms: Sequence[Compared]) -> list[Compared]:
    """All the arms that are open at a look meet one boundary, set by the least of their information."""
    least = []
    for number in range(1, len(study.looks) + 1):
        shares = [
            (look.held_at or 0) / (arm.plan.size or math.inf)
            for arm in arms
            for look in arm.tested_looks
            if look.number == number
        ]
        least.append(min(filter(None, shares), default=0.0))
    least = list(accumulate(least, max))
    found = []
    for arm in arms:
        looks, design = arm.tested_looks, arm.plan.design
        assert isinstance(design, DunnettDesign)
        missed = set(range(1, looks[-1].number if looks else 0)) - {look.number for look in looks}
        design = design._having_missed({number: least[number - 1] for number in missed})
        fractions, z = [least[look.number - 1] for look in looks], _claiming_z(looks)
        sequential_p = adjusted_p = 1.0
        if looks:
            fractions[-1] = fractions[-1] or float(looks[-1].spec.final)
            sequential_p, adjusted_p = design.p_values(fractions, z, final=looks[-1].spec.final)
        arm = replace(arm, plan=replace(arm.plan, design=design), timing=(fractions, None))
        crossed = [look.number for look in looks if arm.monitoring and arm.monitoring.crossed(look) == "efficacy"]
        found.append(
            replace(arm, verdict=Verdict(design.alpha_for_one, sequential_p, adjusted_p, min(crossed, default=None)))
        )
    return found
