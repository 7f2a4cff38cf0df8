"""A trial file with letters for its arms, and the trials that letters cannot hide."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from string import ascii_uppercase
from typing import Any

import numpy as np

from reportgen._kinds import CODED
from reportgen.analysis._look import Look
from reportgen.analysis._trial import TrialAtLook
from reportgen.analysis.blind._may_pass import CODED_LOOK, for_coding
from reportgen.analysis.queries._arms import RARE_IMBALANCE, chance_of_imbalance
from reportgen.data import Patients
from reportgen.errors import InputError
from reportgen.trial import (
    PRIMARY,
    EndpointResult,
    Location,
    LookSpec,
    ResultSpec,
    Study,
    TreatmentArm,
    TreatmentResult,
    lineage,
)

LETTERS = ascii_uppercase
CODING_VARIABLE = "REPORTGEN_ARM_A"
# The largest arm over the smallest, below which a reader could not take the gap for a plan.
_PLAINLY_UNEQUAL = 1.2


def arms_to_code(study: Study) -> list[str]:
    """As the coding key names them."""
    return ["control", *(study.trial.treatments if len(study.trial.treatments) > 1 else ["treatment"])]


def require_codable(trial: TrialAtLook) -> None:
    """Raises `InputError` if letters could not hide the arms."""
    for location, cause in (*_giveaways(trial.whole), *_unequal_arms(trial)):
        raise InputError(
            trial.whole.problem_at(location, f"the arms cannot be coded: {cause}; send the uncoded report")
        )


def _unequal_arms(trial: TrialAtLook) -> Iterator[tuple[Location, str]]:
    """A file need not state its allocation. Only the largest and the smallest arm are read, whichever they are."""
    whole, sizes = trial.whole, defaultdict[tuple[int, str], list[int]](list)
    for each in trial.comparisons:
        endpoint = each.question.endpoint
        # Treatment may decide who is in a population.
        if not any(whole.endpoints[key].population for key in lineage(whole, endpoint) if key != PRIMARY):
            for look in each.looks:
                sizes[look.number, endpoint] += _arm_sizes(look)
    pairs = math.comb(len(arms_to_code(whole)), 2)
    for (number, _), found in sizes.items():
        smallest, largest = min(found, default=0), max(found, default=0)
        is_rare = pairs * chance_of_imbalance(smallest, smallest + largest, 0.5) < RARE_IMBALANCE
        if is_rare and largest >= _PLAINLY_UNEQUAL * smallest:
            yield ("looks", number - 1), "they differ in size by more than chance, so an arm would be known by its size"


def _arm_sizes(look: Look) -> list[int]:
    if look.patients:
        return [int(look.patients.treated.sum()), int((~look.patients.treated).sum())]
    return [arm.n + arm.pending for arm in look.arms if arm.n is not None]


def _giveaways(study: Study) -> Iterator[tuple[Location, str]]:
    outcomes = study.data_needed.all_outcomes if study.data_needed else []
    if any(outcome.shift or outcome.impute not in (None, "failure", "at_random") for outcome in outcomes):
        yield ("data",), "an outcome is imputed in a way that depends on which arm is control"
    cutoff, arms = study.looks[-1].cutoff, study.trial.treatments
    unequal = "the planned allocation is unequal, so an arm would be known by its size"
    if study.design.allocation != 1:
        yield ("design", "allocation"), unequal
    for key, endpoint in study.endpoints.items():
        if endpoint.design.allocation != 1:
            yield ("endpoints", key, "design", "allocation"), unequal
    for key, arm in arms.items():
        if arm.opened or (arm.closed and not (cutoff and cutoff <= arm.closed)):
            yield ("trial", "treatments", key), "an arm with dates of its own would be known by its patients"
    for index, look in enumerate(study.looks):
        if look.dropped:
            yield ("looks", index, "dropped"), "an arm that was dropped would be known by its size"
        if len(arms) > 1 and look.result:
            yield ("looks", index, "result"), "with several treatments, each look needs its summaries"
        if len(arms) > 1 and not all(_is_by_arm(entry, study) for entry in (look, *look.endpoints.values())):
            cause = "a result given against control shows which arm that is, so each arm needs one summary of its own"
            yield ("looks", index), cause


def _is_by_arm(entry: ResultSpec, study: Study) -> bool:
    alone = all(given.estimate is None and given.control is None for given in entry.treatments.values())
    complete = entry.control is not None and entry.treatments.keys() == study.trial.treatments.keys()
    return entry.is_from_data or (alone and complete)


def _summaries(entry: ResultSpec, order: Sequence[str]) -> dict[str, Any]:
    if entry.is_from_data:
        return {}
    given: dict[str, Any] = {"control": entry.control, **entry.treatments}
    *others, last = (for_coding(given[key]) for key in order)
    treatments = {
        letter: TreatmentResult(**summary.model_dump(exclude_defaults=True))
        for letter, summary in zip(LETTERS, others, strict=False)
    }
    return {"treatments": treatments, "control": last}


def _lettered_look(look: LookSpec, order: Sequence[str]) -> LookSpec:
    """With two arms it has no results, which are coded comparison by comparison. An answer could name an arm."""
    values: dict[str, Any] = {name: getattr(look, name) for name in CODED_LOOK}
    if len(order) > 2:
        values |= _summaries(look, order)
        values["endpoints"] = {
            key: EndpointResult(final=entry.final, skip=entry.skip, **_summaries(entry, order))
            for key, entry in look.endpoints.items()
        }
    return LookSpec(**values).model_copy(update={"answered": dict.fromkeys(look.answered, "")})


def lettered(study: Study, order: Sequence[str]) -> Study:
    """`order` has the arms called A, B and so on. The last stands in control's place, whichever arm it is."""
    *letters, last = list(LETTERS[: len(order)])
    treatments = {letter: TreatmentArm(name=f"Arm {letter}") for letter in letters} if len(order) > 2 else {}
    names = {"treatment": "Arm A", "control": f"Arm {last}", "treatments": treatments}
    passed = for_coding(study.model_copy(update={"report": study.report.used_by(CODED.name, len(study.looks))}))
    looks = tuple(_lettered_look(look, order) for look in study.looks)
    coded = passed.model_copy(update={"trial": passed.trial.model_copy(update=names), "looks": looks})
    # As of the design itself, no key of an amended one passes.
    listed = tuple(each.without_design() for each in study.blind_to_amendments().amendments)
    coded = coded.model_copy(update={"amendments": listed}).read_from(study.source)
    return coded.as_rehearsal() if study.is_rehearsal else coded


def lettered_patients(patients: Patients, arms: Sequence[str], order: Sequence[str]) -> Patients:
    """`arms` are in the order of the patients' codes, and `order` in that of the letters."""
    letters = np.array([(order.index(key) + 1) % len(order) for key in arms])
    codes, received = letters[patients.codes], patients.received
    if received is not None:
        received = np.where(np.isin(received, range(len(arms))), letters.take(received, mode="clip"), received)
    return replace(for_coding(patients), treated=codes > 0, arm=codes if len(order) > 2 else None, received=received)
