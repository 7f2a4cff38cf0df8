"""Records that cannot all be right: dates out of order, dosing, values that stand apart, and measurements."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from reportgen._query import OWN_VERDICT, Query, Reach, listed_rows, own_events
from reportgen.analysis.safety._measurements import (
    Timing,
    mixed_units,
    parameter_labels,
    result_fates,
    series_of,
    timing,
)
from reportgen.data import Cohort, Measurements, deaths, measurements_file, mostly_lost
from reportgen.outcomes import DAYS_IN
from reportgen.stats import Array, Dates, Integers, Mask, looks_like_code, set_apart
from reportgen.trial import DataSpec, FileSpec, OutcomeSpec, Study

_DAY = np.timedelta64(1, "D")
_CORRECT = "Correct the dates, or name their order with date_format."
_NAMED = 3


def place(data: DataSpec, part: FileSpec | None, rows: Integers | None, chosen: Mask, column: str | None = None) -> str:
    """Empty in the pooled view, which has no rows."""
    if rows is None or part is None:
        return ""
    listed = np.unique(rows[chosen & (rows > 0)]).tolist()
    parts = [Path(part.file or data.subjects.file).name]
    if listed:
        parts.append(listed_rows(listed))
    if column:
        parts.append(f"column {column}")
    return ", ".join(parts)


def counted(chosen: Mask, noun: str = "patient") -> str:
    count = int(chosen.sum())
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def days_between(start: Dates, end: Dates) -> Array:
    """NaN where either is not known."""
    return np.asarray((end - start) / _DAY, float)


def slack_in_days(times: Array, unit: str) -> float:
    """What rounding, and counting the first day, can add to a time."""
    known = times[~np.isnan(times)]
    return 1 + DAYS_IN[unit] * (1.0 if 2 * (known % 1 == 0).sum() > len(known) else 0.1)


def dates_out_of_order(study: Study, cohort: Cohort) -> Iterator[Query]:
    if not cohort.count:
        text = "Nobody had been randomised by the cut-off date, so this report has no patients."
        yield Query("cutoff-before-first-patient", text, "Check this look's cutoff, and date_format.", gravity=3)
        return
    yield from _before_randomisation(study, cohort)
    yield from _after_death(study, cohort)


def _before_randomisation(study: Study, cohort: Cohort) -> Iterator[Query]:
    data, start, events = study.data, cohort.randomised, cohort.adverse_events
    if data is None or start is None:
        return
    subjects = data.subjects
    days = days_between(np.full(cohort.count, np.datetime64("0001-01-01")), start)
    if (apart := set_apart(days)).any() and (apart := apart & (abs(days - np.nanmedian(days)) > 730)).any():
        text = f"The date of randomisation is years from all the rest for {counted(apart)}."
        yield Query(
            "randomisation-apart", text, _CORRECT, place(data, subjects, cohort.row, apart, subjects.randomised)
        )
    for key, what, dates, column in (
        ("death", "death", cohort.death_date, subjects.death_date),
        ("disposition", "leaving or completing the trial", cohort.disposition_date, subjects.disposition_date),
    ):
        if dates is not None and (early := dates < start).any():
            text = f"The date of {what} comes before randomisation for {counted(early)}."
            yield Query(f"{key}-before-randomisation", text, _CORRECT, place(data, subjects, cohort.row, early, column))
    if events is None or events.onset is None:
        return
    latest = events.onset if events.onset_latest is None else events.onset_latest
    if (early := latest < start[events.patient]).any():
        yield Query(
            "ae-before-randomisation",
            f"The safety tables count {counted(early, 'adverse event')} that began before the patient was randomised.",
            "Correct the dates, or keep only events that emerged on treatment with data.adverse_events.where.",
            place(data, data.adverse_events, events.row, early),
        )


def _after_death(study: Study, cohort: Cohort) -> Iterator[Query]:
    data, death, events = study.data, cohort.death_date, cohort.adverse_events
    if data is None or death is None:
        return
    if events and events.onset is not None and (late := events.onset > death[events.patient]).any():
        text = f"The safety tables count {counted(late, 'adverse event')} that began after the patient's date of death."
        yield Query("ae-after-death", text, _CORRECT, place(data, data.adverse_events, events.row, late))


def outcome_out_of_order(data: DataSpec, spec: OutcomeSpec, cohort: Cohort) -> Iterator[Query]:
    start, death, observed = cohort.randomised, cohort.death_date, cohort.outcomes
    if observed is None:
        return
    if start is not None and observed.due is not None and (early := observed.due < start).any():
        text = f"The outcome is dated before randomisation for {counted(early)}."
        yield Query(
            "outcome-before-randomisation",
            text,
            _CORRECT,
            place(data, spec, observed.row, early),
            3,
            withholds=own_events(int(early.sum())),
        )
    if death is not None and observed.time is not None and cohort.time_zero is not None:
        unit = spec.unit
        lived = days_between(cohort.time_zero, death)
        if (late := observed.time * DAYS_IN[unit] > lived + slack_in_days(observed.time, unit)).any():
            yield Query(
                "follow-up-after-death",
                f"Follow-up for the outcome runs past the date of death for {counted(late)}.",
                "Correct the times or the dates, or check data.outcome.unit.",
                place(data, spec, observed.row, late),
                3,
                withholds=own_events(int(late.sum())),
            )


def _dosing_doubts(cohort: Cohort) -> Iterator[tuple[str, Mask, str, str]]:
    first, last = cohort.first_dose, cohort.last_dose
    if cohort.death_cause is not None:
        died = deaths(cohort)
        alone = (cohort.death_cause != "") & (True if died is None else ~died)
        remedy = "Check data.subjects.died and death_date."
        yield "cause-without-death", alone, "There is a cause of death, but no record of the death,", remedy
    if first is None or cohort.dosed is None:
        return
    if cohort.randomised is not None:
        early = first < cohort.randomised
        yield "dose-before-randomisation", early, "The first dose is dated before randomisation", _CORRECT
    if last is not None:
        yield "doses-out-of-order", last < first, "The last dose is dated before the first", _CORRECT
    if cohort.death_date is not None:
        late = (first if last is None else np.fmax(first, last)) > cohort.death_date
        yield "dose-after-death", late, "A dose is dated after the patient's death", _CORRECT
    remedy = "Reconcile data.subjects.treated, first_dose and last_dose."
    dated = ~np.isnat(first)
    any_date = dated if last is None else dated | ~np.isnat(last)
    yield "dose-without-treatment", any_date & ~cohort.dosed, "A dose is dated, but not counted as treatment,", remedy
    # Many blanks are an arm with no doses to date, and the table of exposure counts them.
    if 5 * (undated := cohort.dosed & ~dated).sum() < cohort.count or not dated.any():
        yield "dose-undated", undated, "Treatment is recorded, but no date of the first dose,", remedy


def dosing_in_doubt(data: DataSpec, cohort: Cohort) -> Iterator[Query]:
    for key, chosen, seen, remedy in _dosing_doubts(cohort):
        if chosen.any():
            yield Query(key, f"{seen} for {counted(chosen)}.", remedy, place(data, data.subjects, cohort.row, chosen))
    events = cohort.adverse_events
    if events is None or events.onset is None or cohort.first_dose is None:
        return
    latest = events.onset if events.onset_latest is None else events.onset_latest
    early = latest < cohort.first_dose[events.patient]
    if cohort.randomised is not None:
        early &= ~(latest < cohort.randomised[events.patient])  # those have a query of their own
    if early.any():
        yield Query(
            "ae-before-first-dose",
            f"The safety tables count {counted(early, 'adverse event')} that began before the patient's first dose.",
            "Correct the dates, or keep only events that emerged on treatment with data.adverse_events.where.",
            place(data, data.adverse_events, events.row, early),
        )


def outcomes_apart(data: DataSpec, spec: OutcomeSpec, cohort: Cohort) -> Iterator[Query]:
    if observed := cohort.outcomes:
        key = "data.outcome" if spec.file else "data.subjects"
        values, numbers = observed.value, observed.row
        if spec.visit and observed.series is not None:
            values, numbers = observed.series, observed.series_row
        if (column := spec.value or spec.count) and (apart := _apart_at_each_visit(values)).any():
            rows = place(data, spec, numbers, apart, column)
            yield _query("outcome-apart", "The outcome", values, apart, key, rows, OWN_VERDICT)
        if observed.baseline is not None and (apart := set_apart(observed.baseline)).any():
            rows = place(data, spec, observed.series_row, apart[:, None], spec.baseline)
            yield _query(
                "baseline-apart", "The outcome's baseline value", observed.baseline, apart, key, rows, OWN_VERDICT
            )
        times = observed.time if observed.uncut_time is None else observed.uncut_time
        if times is not None and (apart := set_apart(times)).any():
            # Anyone may leave early, however long the others stay.
            apart &= times > np.nanmedian(times[~apart])
            if apart.any():
                rows = place(data, spec, observed.row, apart, spec.time or spec.exposure)
                yield _query(
                    "time-apart", "The time of follow-up", times, apart, key, rows, own_events(int(apart.sum()))
                )


def _apart_at_each_visit(values: Array) -> Mask:
    return set_apart(values) if values.ndim == 1 else np.column_stack([set_apart(column) for column in values.T])


def values_apart(data: DataSpec, cohort: Cohort) -> Iterator[Query]:
    for name, variable in cohort.variables.items():
        if variable.numbers is not None and (apart := set_apart(variable.numbers)).any():
            rows = place(data, data.subjects, cohort.row if variable.row is None else variable.row, apart, name)
            reach = (Reach(column=name),) if any(name in spec.adjust_for for spec in data.all_outcomes) else ()
            yield _query(f"values-apart-{name}", variable.title, variable.numbers, apart, "data.subjects", rows, reach)


def _query(
    key: str, label: str, values: Array, apart: Mask, file_key: str, rows: str, reach: tuple[Reach, ...]
) -> Query:
    distinct = np.unique(values[apart]).tolist()
    apart = np.asarray(apart.reshape(len(apart), -1).any(axis=1))
    # Any other value may be a patient's own, and so is not quoted.
    if all(map(looks_like_code, distinct)):
        seen = f"is {' or '.join(f'{value:.12g}' for value in distinct)} for {counted(apart)}, far from all the rest"
    else:
        seen = f"is far from all the rest for {counted(apart)}"
    text = f"{label} {seen}. This may be a code for a missing value, or a slip, but it was analysed as real."
    return Query(
        key,
        text,
        f"List a code under {file_key}.missing, or correct the file.",
        rows,
        3 if reach else 1,
        withholds=reach,
    )


def measurements_in_doubt(data: DataSpec, cohort: Cohort) -> Iterator[Query]:
    for name, rows in (cohort.measurements or {}).items():
        spec, labels = data.measurements[name], list[str]()
        timed = timing(rows, cohort)
        # A test with no number at all is one whose results are words, and the appendix names it.
        numeric = _any_of_parameter(rows, ~np.isnan(rows.value)) | np.isnan(rows.value).all()
        yield from mostly_lost(measurements_file(name), *result_fates(rows, timed, numeric))
        for key, chosen, text, remedy, gravity in _measurement_doubts(rows, timed, f"data.measurements.{name}"):
            if not chosen.any():
                continue
            labels = labels or parameter_labels(rows)
            named = [labels[code] for code in np.unique(rows.parameter[chosen])]
            more = f" and {len(named) - _NAMED} more" if len(named) > _NAMED else ""
            text = (
                f"{text.replace('COUNT', counted(chosen, 'result'))} This concerns {', '.join(named[:_NAMED])}{more}."
            )
            yield Query(f"{key}:{name}", text, remedy, place(data, spec, rows.row, chosen), gravity)


def _any_of_parameter(rows: Measurements, chosen: Mask) -> Mask:
    return np.asarray(np.bincount(rows.parameter[chosen], minlength=len(rows.parameters)) > 0)[rows.parameter]


def _measurement_doubts(rows: Measurements, timed: Timing, key: str) -> Iterator[tuple[str, Mask, str, str, int]]:
    known = ~np.isnan(rows.value)
    yield (
        "mixed-units",
        known & mixed_units(rows)[rows.parameter],
        f"A measurement {'seems to be' if rows.unit is None else 'is'} in more than one unit. Each result is held "
        "against its own range, and no average is shown.",
        f"Convert the values and their ranges to one unit{f', or give {key}.unit' if rows.unit is None else ''}.",
        2,
    )
    yield (
        "text-results",
        rows.sign == rows.TEXT,
        "Words stand in place of a number in COUNT, which the tables leave out.",
        f"Correct them, list them in {key}.missing, or leave the parameter out with {key}.where.",
        2,
    )
    yield (
        "undated-results",
        timed.unplaced,
        "For want of a whole date, COUNT cannot be placed between the first dose and the cut-off, or counted.",
        "Complete the dates.",
        2,
    )
    unranged = np.zeros(len(known), bool)
    for limit in (rows.low, rows.high):
        if limit is not None:
            unranged |= np.isnan(limit) & _any_of_parameter(rows, ~np.isnan(limit))
    is_liver = np.array([name in (rows.liver or {}).values() for name in rows.parameters], bool)
    if rows.high is not None:
        unranged |= is_liver[rows.parameter] & ~(rows.high > 0)
    yield (
        "missing-range",
        timed.after & unranged,
        "A limit of the normal range is missing for COUNT, which cannot be counted as beyond it.",
        f"Fill in the columns of {key}.low and high.",
        2,
    )
    if rows.baseline is None:
        return
    flagged, series = rows.baseline & known, series_of(rows)
    yield (
        "several-baselines",
        flagged & (np.bincount(series[flagged], minlength=len(series)) > 1)[series],
        "Some patients have more than one baseline for a measurement. The last is used, or the mean of one day's.",
        f"Choose among them with {key}.baseline or where.",
        1,
    )
    yield (
        "late-baseline",
        flagged & timed.after,
        "A baseline is dated after the start of treatment in COUNT, and is counted as a later value.",
        f"Check the dates, and {key}.baseline.",
        1,
    )
