"""The patients at each look of a trial, cut at its date."""

import datetime
import hashlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from reportgen._query import Query, listed_rows, own_events
from reportgen.data._cohort import Cohort, Patients, died_after
from reportgen.data._intercurrent import under_strategies
from reportgen.data._rows_at_look import with_rows_at_look
from reportgen.data._shuffle import with_courses_shuffled
from reportgen.data._transfer import data_files, of_endpoint, read_transfer
from reportgen.data._treatment import dosing_by
from reportgen.errors import InputError, Problem, raise_any
from reportgen.outcomes import DAYS_IN, Observations
from reportgen.stats import Array, Dates, Integers
from reportgen.trial import PRIMARY, LookSpec, OutcomeSpec, Study, analyses_in, scale_of, study_of_variants


def _reads_data(study: Study, look: LookSpec) -> bool:
    """A look given by its own numbers still takes conduct and safety from the data, if they can be cut to it."""
    if study.data is None:
        return False
    cuts = [look.is_from_data and study.outcome_spec is not None]
    for key, spec in study.endpoints.items():
        given = look.endpoints.get(key)
        cuts.append(spec.outcome is not None and (given is None or (given.is_from_data and not given.skip)))
    return any(cuts) or look.final or look.review == "safety" or bool(look.cutoff and study.data.subjects.randomised)


def files_read(study: Study) -> list[Path]:
    """With those that only its `analyses` read."""
    parts = [study, study_of_variants(study, analyses_in(study), None)] if study.analyses else [study]
    needed = [data for part in parts if (data := part.data_needed)]
    folders = [study.folder / (look.folder or "") for look in study.looks if _reads_data(study, look)]
    return list(dict.fromkeys(path for folder in folders for data in needed for path in data_files(data, folder)))


def patients_at_looks(study: Study, beside: Study | None = None) -> list[Patients | None]:
    """Raises `InputError` with the problems of every transfer.

    In a rehearsal, each patient is dealt the course that they have in the study `beside`, which has the same subjects.
    """
    cuts = _as_recorded(study)
    if not study.is_rehearsal:
        return cuts
    # The earlier cuts settle the deal. The later only break its ties, so that no tie leaves a patient their own course.
    leading = _as_recorded(beside) if beside else []
    dealt = with_courses_shuffled([*leading, *cuts])[len(leading) :]
    return [cut and _on_dummy_arms(cut, study) for cut in dealt]


def _as_recorded(study: Study) -> list[Patients | None]:
    transfers: dict[str | None, Patients] = {}
    problems: list[Problem] = []
    reading = [look for look in study.looks if _reads_data(study, look)]
    for folder in dict.fromkeys(look.folder for look in reading):
        data = study.data_needed
        assert data is not None
        dated = any(look.cutoff for look in reading if look.folder == folder)
        try:
            transfers[folder] = read_transfer(
                data, study.folder / (folder or ""), dated=dated, blind=study.is_rehearsal
            )
        except InputError as error:
            problems.extend(error.problems)
    if not study.is_rehearsal:
        problems += (problem for patients in transfers.values() for problem in _outside_dates(patients, study))
    raise_any(problems)
    return [
        _at_look(transfers[look.folder], look.cutoff, study) if _reads_data(study, look) else None
        for look in study.looks
    ]


def _outside_dates(patients: Patients, study: Study) -> Iterator[Problem]:
    dates, rows = patients.cohort.randomised, patients.cohort.row
    if patients.arm is None or dates is None or rows is None:
        return
    for code, (key, arm) in enumerate(study.treatment_arms.items(), 1):
        opened, closed = (np.datetime64(day or "NaT", "D") for day in (arm.opened, arm.closed))
        for wrong, when in ((dates < opened, "before it opened"), (dates > closed, "after it closed")):
            # Listing more rows would list the arm.
            if len(found := rows[wrong & (patients.arm == code)]):
                place = f"row {found.min()}{' and others' if len(found) > 1 else ''}"
                cause = f"a patient was randomised to an arm {when}; check the date, and trial.treatments.{key}"
                yield Problem(str(patients.file), cause, place=place)


def _on_dummy_arms(patients: Patients, study: Study) -> Patients:
    """By a checksum of the id, so that a patient keeps one dummy arm from transfer to transfer."""
    draws = [
        int.from_bytes(hashlib.sha256(f"dummy {patient}".encode()).digest()[:4]) / 2**32 for patient in patients.ids
    ]
    if not study.trial.treatments:
        return replace(patients, treated=np.array(draws) * (1 + study.design.allocation) < study.design.allocation)
    dates = (
        np.full(len(draws), np.datetime64("NaT", "D"))
        if patients.cohort.randomised is None
        else patients.cohort.randomised
    )
    ends = [
        [np.datetime64(day or "NaT", "D") for day in (arm.opened, arm.closed)] for arm in study.treatment_arms.values()
    ]
    shares = np.cumsum(
        [np.ones(len(draws)), *(study.design.allocation * ~((dates < first) | (dates > last)) for first, last in ends)],
        axis=0,
    )
    arm = (shares <= draws * shares[-1]).sum(axis=0)
    return replace(patients, treated=arm > 0, arm=arm)


def _at_look(transfer: Patients, cutoff: datetime.date | None, study: Study) -> Patients:
    transfer = replace(transfer, cohort=under_strategies(transfer.cohort, study, _outcomes(study), cutoff))
    patients = _cut(transfer, np.datetime64(cutoff, "D"), study) if cutoff else transfer
    patients = with_rows_at_look(transfer, patients, cutoff, _outcomes(study))
    patients = replace(patients, cohort=_censored(patients.cohort, study))
    blank = [
        of_endpoint(query, key) for key, spec in _outcomes(study).items() for query in _blank_strata(patients, spec)
    ]
    return replace(patients, queries=(*patients.queries, *blank))


def _censored(cohort: Cohort, study: Study) -> Cohort:
    """Each outcome with a `censor_at`, followed no further."""
    for key, spec in _outcomes(study).items():
        if spec.censor_at is not None and (observed := cohort.outcomes_of(key)):
            ended = _ended_at(observed, spec.censor_at)
            if key == PRIMARY:
                cohort = replace(cohort, outcomes=ended)
            else:
                cohort = replace(cohort, further={**(cohort.further or {}), key: ended})
    return cohort


def _ended_at(observed: Observations, end: float) -> Observations:
    def capped(times: Array | None) -> Array | None:
        return None if times is None else np.minimum(times, end)

    assert observed.time is not None
    late = observed.time > end * (1 + 1e-12)
    return replace(
        observed,
        value=np.where(late & ~np.isnan(observed.value), 0.0, observed.value),
        time=capped(observed.time),
        competing=None if observed.competing is None else observed.competing & ~late,
        potential=capped(observed.potential),
        last_seen=capped(observed.last_seen),
        uncut_time=capped(observed.uncut_time),
    )


def _outcomes(study: Study) -> dict[str, OutcomeSpec]:
    specs = {PRIMARY: study.outcome_spec} | {key: spec.outcome for key, spec in study.endpoints.items()}
    return {key: spec for key, spec in specs.items() if spec}


def _cut(patients: Patients, day: np.datetime64, study: Study) -> Patients:
    """What was known on a date: a patient counts if randomised by then, and an event if on or before it."""
    cohort, queries = patients.cohort, patients.queries
    keep = np.ones(cohort.count, bool) if cohort.randomised is None else cohort.randomised <= day
    if cohort.measurements:
        cohort = replace(cohort, measurements={name: rows.cut(day) for name, rows in cohort.measurements.items()})
    cohort = replace(
        _cut_disposition(dosing_by(cohort.among(keep), day), day),
        deviations=cohort.deviations and cohort.deviations.among(keep).cut(day),
        other_arms=cohort.other_arms - _later(patients.other_arms_randomised, day),
        others_treated=cohort.others_treated and cohort.others_treated - _later(patients.others_treated_from, day),
        filtered=cohort.filtered - _later(patients.filtered_randomised, day),
    )
    outcomes = {PRIMARY: cohort.outcomes, **(cohort.further or {})}
    further = {}
    for key, spec in _outcomes(study).items():
        observed, window = outcomes[key], None
        assert observed is not None
        if (start := cohort.randomised if observed.start is None else observed.start) is not None:
            window = ((day - start) / np.timedelta64(1, "D") + spec.day_one) / DAYS_IN[spec.unit]
            if spec.time:
                queries += tuple(
                    of_endpoint(query, key) for query in _rounded_past(observed, window, spec.file or patients.file)
                )
        further[key] = scale_of(study, key).measure.cut(observed, day, window)
    cohort = replace(cohort, outcomes=further.pop(PRIMARY, None), further=further or None)
    arm, received = (None if codes is None else codes[keep] for codes in (patients.arm, patients.received))
    treated, ids = patients.treated[keep], patients.ids[keep]
    return Patients(
        cohort,
        treated,
        ids,
        patients.file,
        queries=queries,
        arm=arm,
        received=received,
        code_page_remarks=patients.code_page_remarks,
    )


def _later(dates: Dates | None, day: np.datetime64) -> int:
    return 0 if dates is None else int((dates > day).sum())


def _cut_disposition(cohort: Cohort, day: np.datetime64) -> Cohort:
    """Adverse events, dispositions and deaths. An event that may have begun by the day counts."""
    alive, never = died_after(cohort, day), np.datetime64("NaT", "D")
    if events := cohort.adverse_events:
        if events.fatal is not None:
            events = replace(events, fatal=events.fatal & ~alive[events.patient])
        cohort = replace(cohort, adverse_events=events if events.onset is None else events.take(~(events.onset > day)))
    if cohort.disposition is not None and cohort.disposition_date is not None:
        late = cohort.disposition_date > day
        disposition, dates = np.where(late, "", cohort.disposition), np.where(late, never, cohort.disposition_date)
        cohort = replace(cohort, disposition=disposition, disposition_date=dates)
    if cohort.death_date is not None:
        cohort = replace(cohort, death_date=np.where(alive, never, cohort.death_date))
    if cohort.death_cause is not None:
        cohort = replace(cohort, death_cause=np.where(alive, "", cohort.death_cause))
    return cohort if cohort.died is None else replace(cohort, died=cohort.died & ~alive)


def _place(file: str | Path, rows: Integers) -> str:
    return f"{Path(file).name}, {listed_rows(sorted(rows.tolist()))}"


def _rounded_past(observed: Observations, window: Array, file: str | Path) -> Iterator[Query]:
    if observed.time is None or observed.row is None:
        return
    excess = observed.time - window * (1 + 1e-12)
    if (close := (observed.value == 1) & (excess > 0) & (excess <= observed.rounding / 2)).any():
        text = (
            "Some events fall after the cut-off by less than the rounding of their times. "
            "They are not counted, but may have come before it."
        )
        remedy = "Give the dates in data.outcome.end, or times in days."
        yield Query(
            "rounded-times",
            text,
            remedy,
            _place(file, observed.row[close]),
            gravity=3,
            withholds=own_events(int(close.sum())),
        )


def _blank_strata(patients: Patients, spec: OutcomeSpec) -> Iterator[Query]:
    cohort = patients.cohort
    blanks = {name: cohort.variables[name].missing for name in spec.strata}
    if (names := [name for name, blank in blanks.items() if blank.any()]) and cohort.row is not None:
        text = f"Some patients have no value of {' or '.join(names)}, and are analysed as a stratum of their own."
        rows = cohort.row[np.any(list(blanks.values()), axis=0)]
        yield Query("blank-stratum", text, "Fill in the columns of data.outcome.strata.", _place(patients.file, rows))
