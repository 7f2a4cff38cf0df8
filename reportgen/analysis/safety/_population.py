"""The safety population: who counts, and under which arm; and its data without whatever repeats the arm."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from reportgen.data import EXCLUDED, UNSTATED, Patients
from reportgen.stats import Array, Integers, Mask, repeats_arm
from reportgen.trial import DataSpec, Scale, Study, without_arm_flags

# One or two patients without a dose may only be waiting for it.
_FEWEST = 3
_DATES, _EVENT_FLAGS = ("first_dose", "last_dose"), ("related", "ended_treatment")


@dataclass(frozen=True, repr=False)
class Treated:
    """`codes` has each patient's arm for safety, or `EXCLUDED`. `dosed` is None if nothing tells who was treated.

    With an `untreated_arm`, such as usual care, its patients count whether or not they had a dose.
    """

    codes: Integers
    dosed: Mask | None = None
    by_received: bool = False
    untreated_arm: bool = False

    @property
    def counted(self) -> Mask:
        return np.asarray(self.codes != EXCLUDED)


def treated_of(patients: Patients) -> Treated:
    codes, dosed, received = patients.codes, patients.cohort.dosed, patients.received
    if received is not None:
        codes = np.where(received == UNSTATED, codes, received)
        if dosed is None and (nothing := np.isin(received, (UNSTATED, EXCLUDED))).any():
            dosed = ~nothing
    if dosed is None:
        return Treated(codes, by_received=received is not None)
    arms = {code: dosed[patients.codes == code] for code in np.unique(patients.codes).tolist()}
    most = max((arm.mean() for arm in arms.values()), default=0.0)
    untreated = [code for code, arm in arms.items() if arm.mean() < most / 2 and (~arm).sum() >= _FEWEST]
    kept = np.where(dosed, codes, EXCLUDED)
    for by_arm in (codes, patients.codes):
        kept = np.where(~dosed & np.isin(by_arm, untreated), by_arm, kept)
    return Treated(kept, dosed, received is not None, bool(untreated))


def blind_safety(study: Study, cuts: Sequence[Patients | None]) -> list[Patients | None]:
    if study.data is None or Scale.of(study).measure.arms == 1:
        return list(cuts)
    data, hidden = without_arm_flags(study.data), held_back_safety(study, cuts)
    return [_without(cut, data, hidden) if cut else None for cut in cuts]


def held_back_safety(study: Study, cuts: Sequence[Patients | None]) -> set[str]:
    """The fields that tell the arm. Judged at the latest look, which has the most patients, and applied to all."""
    latest = next(filter(None, reversed(cuts)), None)
    if study.data is None or latest is None or Scale.of(study).measure.arms == 1:
        return set()
    data = without_arm_flags(study.data)
    hidden = {"treated"} if data.subjects.treated != study.data.subjects.treated else set()
    return hidden | set(_telling(_without(latest, data, hidden)))


def _telling(patients: Patients) -> Iterator[str]:
    cohort, codes, dosed = patients.cohort, patients.codes, treated_of(patients).dosed
    arms = [codes == code for code in np.unique(codes)]

    def tells(values: Array | Mask, rows: Any = slice(None)) -> bool:
        return any(repeats_arm(values.astype(float), arm[rows]) for arm in arms)

    def may_be_an_arm(lacking: Mask) -> bool:
        """By numbers alone, so that it holds in a small trial, and in a rehearsal, which has no real arms."""
        return bool(2 * lacking.sum() > min((arm.sum() for arm in arms), default=0))

    # Where one arm has no treatment, only the other's events can be related to it, or end it.
    if dosed is not None and may_be_an_arm(~dosed):
        yield from ("dosed", "others_treated", *_DATES, *_EVENT_FLAGS)
    if (first := cohort.first_dose) is not None:
        if may_be_an_arm(np.isnat(first)):
            yield from (*_DATES, *_EVENT_FLAGS)
        others = [dates for dates in (cohort.randomised, cohort.last_dose) if dates is not None]
        if any(tells((dates - first) / np.timedelta64(1, "D")) for dates in others):
            yield from _DATES
    if events := cohort.adverse_events:
        flags = {key: getattr(events, key) for key in _EVENT_FLAGS}
        flags |= {f"groups.{name}": members for name, members in (events.groups or {}).items()}
        yield from (key for key, flag in flags.items() if flag is not None and tells(flag, events.patient))


def _without(patients: Patients, data: DataSpec, hidden: set[str]) -> Patients:
    cohort, received, subjects = patients.cohort, patients.received, data.subjects
    if "treated" in hidden:
        dosed = None if cohort.first_dose is None else ~np.isnat(cohort.first_dose)
        cohort = replace(cohort, dosed=dosed, others_treated=None)
    if not subjects.left_for_event:
        cohort = replace(cohort, left_for_event=None)
    blanks: dict[str, Any] = {key: None for key in ("dosed", "others_treated", *_DATES) if key in hidden}
    cohort = replace(cohort, **blanks)
    if "dosed" in hidden and received is not None:
        received = np.where(np.isin(received, (UNSTATED, EXCLUDED)), patients.codes, received)
    if (events := cohort.adverse_events) and (spec := data.adverse_events):
        groups = events.groups or {}
        kept = {name: groups[name] for name in groups if name in spec.groups and f"groups.{name}" not in hidden}
        blanks = {
            key: None
            for key in _EVENT_FLAGS
            if getattr(events, key) is not None and (key in hidden or not getattr(spec, key))
        }
        if "related" in blanks:
            blanks["unassessed"] = None
        if blanks or len(kept) < len(groups):
            # Sorted again, or the order would keep a trace of what has gone.
            cohort = replace(cohort, adverse_events=replace(events, groups=kept or None, **blanks).in_order())
    return replace(patients, cohort=cohort, received=received)
