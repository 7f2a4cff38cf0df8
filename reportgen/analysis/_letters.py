"""A trial file with letters for its arms, and the trials that letters cannot hide."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from string import ascii_uppercase
from typing import Any

import numpy as np

from reportgen.data import Patients
from reportgen.errors import InputError
from reportgen.trial import (
    MEETING,
    ArmSpec,
    DesignSpec,
    EndpointDesign,
    EndpointResult,
    Location,
    LookSpec,
    ResultSpec,
    Study,
    TreatmentArm,
    TreatmentResult,
)

LETTERS = ascii_uppercase


def arms_to_code(study: Study) -> list[str]:
    """As the coding key names them."""
    return ["control", *(study.trial.treatments if len(study.trial.treatments) > 1 else ["treatment"])]


def require_codable(study: Study) -> None:
    for location, cause in _giveaways(study):
        raise InputError(study.problem_at(location, f"the arms cannot be coded: {cause}; send the uncoded report"))


def _giveaways(study: Study) -> Iterator[tuple[Location, str]]:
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
    *others, last = (given[key].model_dump(include=set(ArmSpec.model_fields), exclude_defaults=True) for key in order)
    treatments = {letter: TreatmentResult(**summary) for letter, summary in zip(LETTERS, others, strict=False)}
    return {"treatments": treatments, "control": ArmSpec(**last)}


def _lettered_look(look: LookSpec, order: Sequence[str]) -> LookSpec:
    """With two arms it has no results, which are coded comparison by comparison. An answer could name an arm."""
    values: dict[str, Any] = {name: getattr(look, name) for name in ("cutoff", "folder", "decision", "final", *MEETING)}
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
    changes: dict[str, Any] = {
        "trial": study.trial.model_copy(update=names),
        "design": DesignSpec(accrual=study.design.accrual),
        "endpoints": {
            key: spec.model_copy(update={"design": EndpointDesign()}) for key, spec in study.endpoints.items()
        },
        "looks": tuple(_lettered_look(look, order) for look in study.looks),
    }
    if data := study.data:
        changes["data"] = data.model_copy(update={"subjects": data.subjects.model_copy(update={"arms": None})})
    return study.model_copy(update=changes)


def lettered_patients(patients: Patients, arms: Sequence[str], order: Sequence[str]) -> Patients:
    letters = np.array([(order.index(key) + 1) % len(order) for key in arms])
    codes, received = letters[patients.codes], patients.received
    if received is not None:
        received = np.where(np.isin(received, range(len(arms))), letters.take(received, mode="clip"), received)
    return replace(patients, treated=codes > 0, arm=codes if len(order) > 2 else None, received=received)
