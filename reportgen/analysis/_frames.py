"""A look's patients as data frames, and as a checksum that is the same however the files were saved.

pandas is loaded only when a frame is asked for.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from reportgen._text import suggestion
from reportgen.analysis.safety._measurements import timing
from reportgen.analysis.safety._population import treated_of
from reportgen.data import Cohort, Measurements, Patients, every_column
from reportgen.data.formats import fold
from reportgen.errors import InputError
from reportgen.stats import Array, Integers, Labels, Mask
from reportgen.trial import PRIMARY, Study, SubjectsSpec, endpoint_keys, lineage, scale_of

if TYPE_CHECKING:
    from pandas import DataFrame


Part = TypeVar("Part")

_AS_CUT = (
    "randomised",
    "site",
    "disposition",
    "disposition_date",
    "death_date",
    "death_cause",
    "first_dose",
    "last_dose",
)


def _checksum(part: Any) -> Any:
    if not isinstance(part, np.ndarray):
        return part
    numbers = np.where(np.isnan(part), np.inf, part + 0.0).astype("<f8") if part.dtype == float else part.astype("<i8")
    return hashlib.sha256(numbers.tobytes()).hexdigest()


def digest(value: Any) -> str:
    checksum = hashlib.sha256()

    def add(part: Any) -> None:
        if isinstance(part, Measurements):
            # Far too many numbers to print.
            part = {name: _checksum(item) for name, item in vars(part).items() if name != "row"}
        if is_dataclass(part):
            part = {item.name: getattr(part, item.name) for item in fields(part) if item.compare}
            part = {name: item for name, item in part.items() if item is not None}
        if isinstance(part, dict):
            for name, item in part.items():
                checksum.update(name.encode())
                add(item)
        else:
            checksum.update(repr(part.tolist() if isinstance(part, np.ndarray) else part).encode())

    add(value)
    return checksum.hexdigest()


def _as_declared(values: Array, levels: tuple[str, ...]) -> Any:
    """Places on an ordered scale become its levels again: numbers, or else ordered categories."""
    import pandas

    if not levels:
        return values
    places = np.nan_to_num(values, nan=-1).astype(int)
    try:
        return np.array([*map(float, levels), np.nan])[places]
    except ValueError:
        return pandas.Categorical.from_codes(places, levels, ordered=True)


@dataclass(frozen=True, repr=False)
class Frames:
    """Without the subjects' `file`, only the columns that the cohort holds are given."""

    study: Study
    cohort: Cohort | None = None
    ids: Labels = field(default_factory=lambda: np.zeros(0, object))
    arms: Labels | None = None
    file: Path | None = None
    received: Labels | None = None

    @staticmethod
    def with_arms(study: Study, patients: Patients | None, names: Sequence[str] = ()) -> "Frames":
        """`names` are for each treatment and then control; by default, their keys."""
        if patients is None:
            return Frames(study)
        treatments = (study.question.arm,) if patients.arm is None else study.whole.treatment_arms
        keys, treated, received = np.array(names or (*treatments, "control"), object), treated_of(patients), None
        if treated.dosed is not None or treated.by_received:
            received = np.where(treated.counted, keys.take(treated.codes - 1, mode="wrap"), "")
        file = None if study.is_rehearsal else patients.file
        return Frames(study, patients.cohort, patients.ids, keys[patients.codes - 1], file, received=received)

    def _required(self, part: Part | None, key: str, what: str) -> Part:
        if part is None:
            cause = f"this report has no {what} at look {len(self.study.whole.looks)}"
            raise InputError(self.study.problem_at(("data", key), cause))
        return part

    @property
    def _cohort(self) -> Cohort:
        return self._required(self.cohort, "subjects", "patient data")

    @property
    def _subjects(self) -> SubjectsSpec:
        return self._required(self.study.data, "subjects", "patient data").subjects

    def _frame(self, rows: Integers | Mask | slice, columns: dict[str, Any], safety: bool = True) -> "DataFrame":
        import pandas

        keys = {self._subjects.id: self.ids[rows], "arm": None if self.arms is None else self.arms[rows]}
        if safety and self.received is not None:
            keys["arm_received"] = self.received[rows]
        frame = pandas.DataFrame({name: values for name, values in (keys | columns).items() if values is not None})
        return frame.mask(frame.isin([""]))

    def patients(self) -> "DataFrame":
        cohort, spec = self._cohort, self._subjects
        declared: dict[str, Any] = {name: variable.values for name, variable in cohort.variables.items()}
        for key in _AS_CUT:
            if getattr(cohort, key) is not None:
                declared[getattr(spec, key)] = getattr(cohort, key)
        flags = ((spec.died, cohort.died), (spec.treated, cohort.dosed), (spec.left_for_event, cohort.left_for_event))
        declared |= {flag: members for flag, members in flags if isinstance(flag, str) and members is not None}
        if self.file is None:
            return self._frame(slice(None), declared)
        as_cut, columns = {fold(name): values for name, values in declared.items()}, {}
        for name, values in every_column(self.file, spec, self.ids).items():
            if fold(name) != fold(spec.id):
                taken = name == "arm" or (name == "arm_received" and self.received is not None)
                columns[f"{name}_in_file" if taken else name] = as_cut.get(fold(name), values)
        return self._frame(slice(None), columns)

    def outcomes(self, endpoint: str) -> "DataFrame":
        whole, cohort = self.study.whole, self._cohort
        known = endpoint_keys(whole)
        if endpoint not in known:
            cause = f"there is no endpoint {endpoint!r} here; {suggestion(str(endpoint), known)}"
            raise InputError(whole.problem_at(("endpoint",), cause))
        keys = lineage(whole, endpoint)
        observed = self._required(cohort.outcomes_of(keys[-1]), "outcome", "outcomes by patient")
        rows = cohort.in_populations(keys)
        observed = observed.take(rows)
        value = _as_declared(observed.value, scale_of(whole, endpoint).measure.levels)
        columns = {"value": value, "time": observed.time, "pending": observed.awaited, "competing": observed.competing}
        spec = self.study.outcome_spec if keys[-1] == PRIMARY else whole.endpoints[keys[-1]].outcome
        if observed.recurs and observed.series is not None:
            columns |= {f"event_{number}": times for number, times in enumerate(observed.series.T, 1)}
        if spec and spec.visits and observed.series is not None:
            columns["baseline"] = observed.baseline
            columns |= {f"value_{name}": values for name, values in zip(spec.visits, observed.series.T, strict=True)}
        return self._frame(rows, columns, safety=False)

    def measurements(self, name: str) -> "DataFrame":
        import pandas

        files = self._required(self._cohort.measurements, "measurements", "measurements")
        if name not in files:
            cause = f"there are no measurements called {name!r}; {suggestion(str(name), files)}"
            raise InputError(self.study.problem_at(("data", "measurements"), cause))
        rows, timed = files[name], timing(files[name], self._cohort)
        named = {
            key: np.array(getattr(rows, f"{key}s"), object)[codes]
            for key in ("parameter", "label", "unit", "visit")
            if (codes := getattr(rows, key)) is not None
        }
        signs = pandas.Series(rows.sign).map({-2: "<", -1: "<=", 1: ">=", 2: ">", rows.TEXT: "text"}).to_numpy()
        numbers = {"value": rows.value, "sign": signs, "low": rows.low, "high": rows.high}
        dates = {"date": rows.date, "date_latest": rows.latest}
        used = {"is_baseline": timed.baseline, "after_dose": timed.after}
        return self._frame(rows.patient, named | dates | numbers | used)

    def adverse_events(self) -> "DataFrame":
        import pandas

        events = self._required(self._cohort.adverse_events, "adverse_events", "adverse events")
        severity = serious = None
        if events.severity is not None:
            severity = pandas.Categorical.from_codes(events.severity, events.severities, ordered=True)
        if events.serious is not None:
            serious = pandas.arrays.BooleanArray(events.serious == 1, events.serious < 0)
        columns = {"term": events.term, "body_system": events.system, "severity": severity, "serious": serious}
        dates = {"onset": events.onset, "onset_latest": events.onset_latest}
        flags = {"related": events.related, "ended_treatment": events.ended_treatment}
        flags |= {f"group_{name}": members for name, members in (events.groups or {}).items()}
        return self._frame(events.patient, columns | {"fatal": events.fatal} | dates | flags)
