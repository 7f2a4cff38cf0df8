"""The view of a trial that the open report gets. It is built from lists of what may pass, so it has nothing to hide."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self, TypeVar

import numpy as np

from reportgen._query import Query
from reportgen.analysis._fingerprint import digest
from reportgen.analysis._frames import Frames
from reportgen.analysis._groups import Groups
from reportgen.analysis._trial import PlannedTrial
from reportgen.analysis.queries import pooled_queries
from reportgen.analysis.queries._arms import held_back
from reportgen.data._cohort import Cohort, Patients
from reportgen.data._cut import patients_at_looks
from reportgen.stats._numerics import Labels
from reportgen.stats.estimation import Arm
from reportgen.trial._look_spec import ArmSpec, LookSpec
from reportgen.trial._model import Study
from reportgen.trial._plan import solve_plan
from reportgen.trial._scale import Scale

if TYPE_CHECKING:
    from pandas import DataFrame

Record = TypeVar("Record")

# What may pass. A field that is not listed keeps its default.
_STUDY = ("format", "trial", "endpoint", "design", "data")
_LOOK = ("cutoff", "decision")
_CONDUCT = ("count", "randomised", "site", "other_arms", "filtered", "only_screened")
_VARIABLE = ("label", "numbers", "levels")
_OUTCOMES = ("value", "pending", "time", "potential", "due", "auxiliary", "auxiliary_due", "start")
_EVENTS = ("patient", "term", "system", "severity", "serious", "onset", "severities", "onset_latest")
_ENROLMENT, _TOTALS = ("n", "pending"), ("events", "mean", "sd", "exposure")
# Deaths, and reasons for leaving, tell of both safety and outcome.
_FATES, _EVENT_FATES = ("disposition", "disposition_date", "death_date", "died"), ("fatal",)


@dataclass(frozen=True, repr=False)
class PooledLook:
    spec: LookSpec
    size: int | None
    total: Arm | None
    cohort: Cohort | None
    ids: Labels


@dataclass(frozen=True, repr=False)
class PooledTrial(PlannedTrial):
    looks: tuple[PooledLook, ...]
    # Only the keys: a reason is free text, which could name an arm or a result.
    _answered: frozenset[str] = frozenset()

    @classmethod
    def of(cls, study: Study) -> Self:
        study, cuts = held_back(study, patients_at_looks(study))
        pairs = zip(study.looks, cuts, strict=True)
        looks = tuple(_pooled_look(spec, patients, study) for spec, patients in pairs)
        blind = Study.model_construct(
            looks=tuple(look.spec for look in looks),
            report=study.report._used_by("open", len(looks)),
            **{name: getattr(study, name) for name in _STUDY},
        )
        blind._source = study._source
        return cls("open", solve_plan(blind), looks, frozenset(study.looks[-1].answered))

    @property
    def now(self) -> PooledLook:
        return self.looks[-1]

    @cached_property
    def queries(self) -> tuple[Query, ...]:
        return tuple(query for query in pooled_queries(self) if query.key not in self._answered)

    @property
    def groups(self) -> Groups:
        return Groups(("All patients",), (np.ones(self.now.cohort.count, bool),)) if self.now.cohort else Groups()

    def inputs(self) -> dict[str, object]:
        looks = [
            [
                look.spec.model_dump(mode="json", exclude_defaults=True),
                look.size,
                *map(digest, (look.total, look.cohort)),
            ]
            for look in self.looks
        ]
        return super().inputs() | {"looks": looks}

    def patients(self) -> "DataFrame":
        """As in a closed report, but with no arm, and only the declared columns, since any other could repeat it."""
        return self._frames.patients()

    def outcomes(self, endpoint: str = "primary") -> "DataFrame":
        """As in a closed report, with no arm. Raises `InputError` if the open report may not show outcomes."""
        return self._frames.outcomes(endpoint)

    def adverse_events(self) -> "DataFrame":
        """As in a closed report, with no arm. Raises `InputError` if the open report may not show safety."""
        return self._frames.adverse_events()

    @property
    def _frames(self) -> Frames:
        return Frames(self.study, self.now.cohort, self.now.ids)


def _only(record: Record, names: Iterable[str]) -> Record:
    return type(record)(**{name: getattr(record, name) for name in names})


def _added(arms: list[ArmSpec]) -> Arm:
    def total(key: str) -> float | None:
        values = [getattr(arm, key) for arm in arms]
        return None if None in values else sum(values)

    count, events, exposure, mean = total("n"), total("events"), total("exposure"), None
    if count and total("mean") is not None:
        mean = sum((arm.mean or 0) * (arm.n or 0) for arm in arms) / count
    # Rounded, since the last bits of a sum depend on how it was split between the arms.
    mean, exposure = (None if value is None else float(f"{value:.10g}") for value in (mean, exposure))
    whole = [None if value is None else int(value) for value in (count, events)]
    return Arm(whole[0], whole[1], mean, None, exposure, sum(arm.pending for arm in arms))


def _pooled_cohort(whole: Cohort, *, outcomes: bool, safety: bool, fates: bool) -> Cohort:
    cohort = _only(whole, (*_CONDUCT, *_FATES) if fates else _CONDUCT)
    cohort = replace(cohort, variables={name: _only(column, _VARIABLE) for name, column in whole.variables.items()})
    if outcomes and whole.outcomes:
        cohort = replace(cohort, outcomes=_only(whole.outcomes, _OUTCOMES))
    if safety and whole.adverse_events:
        events = _only(whole.adverse_events, (*_EVENTS, *_EVENT_FATES) if fates else _EVENTS)
        cohort = replace(cohort, adverse_events=events)
    return cohort


def _pooled_look(spec: LookSpec, patients: Patients | None, study: Study) -> PooledLook:
    measure, safety = Scale.of(study).measure, study.report.open.safety
    # With one arm there is nothing to pool: its outcome is the result.
    shown = study.report.open.outcomes and measure.arms > 1
    arms = [arm for arm in (spec.control, spec.treatment) if arm]
    total, cohort = _added(arms) if arms else None, None
    if patients:
        cohort = _pooled_cohort(
            patients.cohort, outcomes=shown and spec._from_data, safety=safety, fates=shown and safety
        )
        if spec._from_data and patients.cohort.outcomes:
            total = measure.summarise(patients.cohort.outcomes, np.ones(cohort.count, bool))
    size = measure.size(total) if total else None
    size = spec.size if size is None else size
    return PooledLook(
        _only(spec, _LOOK),
        size if shown or not measure.size_counts_events else None,
        total and _only(total, (*_ENROLMENT, *_TOTALS) if shown else _ENROLMENT),
        cohort,
        patients.ids if patients else np.zeros(0, object),
    )
