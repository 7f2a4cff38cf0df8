"""What became of the patients: those long unheard of, deaths in doubt, and changes from one transfer to the next."""

import datetime
import re
from collections.abc import Iterator

import numpy as np

from reportgen._query import EVERY_VERDICT, OWN_VERDICT, Query, own_events
from reportgen.analysis._look import Look
from reportgen.analysis.queries._records import counted, days_between, place
from reportgen.data import Cohort, Patients, of_endpoint, says_death
from reportgen.outcomes import DAYS_IN, Measure, Observations
from reportgen.stats import Array, Integers, Mask
from reportgen.trial import PRIMARY, Study, scale_of

_STILL_IN = re.compile(r"|on-?going|active|continuing|alive|randomi[sz]ed|(on|in) (study|treatment|follow-?up)")
_ANY_DEATH = re.compile(r"(time to |all-cause )?(death|mortality)( from any cause)?|overall survival")
_FEWEST = 5
_DAYS_TO_RECORD = 30
_REMEDY = "Ask whoever sent the data, and check each look's folder."
_REACH = {"arms-changed": EVERY_VERDICT, "events-gone": OWN_VERDICT}
Change = tuple[str, str, Mask, int]  # a query's key, what has changed, for whom, and the gravity


def _still_in(cohort: Cohort) -> Mask:
    if cohort.disposition is None:
        return np.ones(cohort.count, bool)
    words = {text: _STILL_IN.fullmatch(text.casefold()) is not None for text in set(cohort.disposition)}
    return np.array([words[text] for text in cohort.disposition], bool)


def _death_records(cutoff: datetime.date | None, cohort: Cohort) -> dict[str, Mask]:
    """By each column, those who had died by the cut-off."""
    records = {}
    if cohort.death_date is not None:
        records["date"] = ~np.isnat(cohort.death_date)
    if cohort.disposition is not None and (cutoff is None or cohort.disposition_date is not None):
        records["disposition"] = says_death(cohort.disposition)
    if cohort.died is not None:
        records["flag"] = cohort.died
    if (events := cohort.adverse_events) and events.fatal is not None:
        records["event"] = np.bincount(events.patient[events.fatal], minlength=cohort.count) > 0
    return records


def long_unheard(study: Study, look: Look, cohort: Cohort) -> Iterator[Query]:
    data, observed = study.data, cohort.outcomes
    if not (data and data.outcome and observed) or observed.time is None or observed.potential is None:
        return
    expected = observed.to_follow & _still_in(cohort)
    for died in _death_records(look.cutoff, cohort).values():
        expected &= ~died
    unheard = observed.days_unheard(data.outcome.unit)
    silent = expected & ((unheard > 365) | ((unheard > 90) & (observed.time < observed.potential / 3)))
    if silent.sum() < _FEWEST or _ends_by_protocol(observed.time, observed.potential, silent):
        return
    if 2 * silent.sum() > observed.to_follow.sum():
        yield Query(
            "long-unheard",
            f"Most patients {'' if observed.recurs else 'without the event '}were last heard of long before the "
            "cut-off, and nothing says why. "
            f"The data may be out of date, or the times may not be in {data.outcome.unit}.",
            "Check data.outcome.unit and this look's cutoff, or name data.subjects.disposition.",
            place(data, data.outcome, observed.row, silent, data.outcome.time or data.outcome.exposure),
            3,
            withholds=OWN_VERDICT,
        )


def _ends_by_protocol(time: Array, potential: Array, silent: Mask) -> bool:
    """Most stop at about one time, which few outlast, and which is the same for early and late recruits."""
    usual = np.median(time[silent])
    near = silent & (abs(time - usual) <= 0.15 * usual)
    if 2 * near.sum() <= silent.sum() or np.nanquantile(time, 0.9) > 1.3 * usual:
        return False
    if np.ptp(time[near]) == 0 or np.ptp(potential[near]) == 0:
        return True
    return bool(np.corrcoef(time[near], potential[near])[0, 1] < 0.8)


def deaths_disagree(study: Study, cutoff: datetime.date | None, cohort: Cohort) -> Iterator[Query]:
    data, records = study.data, _death_records(cutoff, cohort)
    assert data is not None
    nobody = np.zeros(cohort.count, bool)
    dated, left, fatal = (records.get(key, nobody) for key in ("date", "disposition", "event"))
    doubts = {}
    if "date" in records:
        doubts["a death as the reason for leaving, but no date of death"] = left & ~dated
        doubts["a fatal adverse event, but no date of death"] = fatal & ~dated
    if cohort.died is not None:
        doubts["a record of death, but the patient is not marked as dead"] = (dated | left | fatal) & ~cohort.died
        if "date" in records:
            doubts["a mark of death, but no date of death"] = cohort.died & ~dated
    if cohort.disposition is not None:
        # One who has left for another reason may die later, and the record of leaving may lag behind a death.
        overdue = dated
        if cutoff and cohort.death_date is not None:
            overdue = cohort.death_date < np.datetime64(cutoff) - np.timedelta64(_DAYS_TO_RECORD, "D")
        if "date" not in records and (cutoff is None or cohort.disposition_date is None):
            overdue = fatal
        doubts["a death, but no record of leaving the trial"] = overdue & _still_in(cohort)
    if found := {words: chosen for words, chosen in doubts.items() if chosen.any()}:
        seen = "; ".join(f"for {counted(chosen)} there is {words}" for words, chosen in found.items())
        rows = place(data, data.subjects, cohort.row, np.any(list(found.values()), axis=0))
        yield Query("deaths-disagree", f"The records of deaths disagree: {seen}.", "Reconcile the files.", rows)


def deaths_against_outcome(study: Study, look: Look, cohort: Cohort) -> Iterator[Query]:
    data, observed, death = study.data, cohort.outcomes, cohort.death_date
    if not (look.scale.measure.is_timed and _ANY_DEATH.fullmatch(study.endpoint.name.casefold())):
        return
    if not (data and data.outcome and observed) or observed.time is None or death is None or cohort.time_zero is None:
        return
    # A death after follow-up has ended is no event, and rounding may put one on either side of the cut-off.
    followed = observed.time * DAYS_IN[data.outcome.unit]
    margin = DAYS_IN[data.outcome.unit]
    missed = observed.event_free & (days_between(cohort.time_zero, death) <= followed + 1)
    if data.outcome.censor_at is not None:
        missed &= (observed.time < data.outcome.censor_at) | (days_between(cohort.time_zero, death) < followed - margin)
    undated = (observed.value == 1) & np.isnat(death)
    if observed.potential is not None:
        away = observed.days_unheard(data.outcome.unit) > margin
        missed &= away | (days_between(cohort.time_zero, death) < followed - margin - 1)
        undated &= away
    if (differ := missed | undated).any():
        text = f"The outcome and the date of death disagree about whether the patient died, for {counted(differ)}."
        remedy = "Reconcile the files, or check data.outcome.event."
        yield Query(
            "deaths-against-outcome",
            text,
            remedy,
            place(data, data.outcome, observed.row, differ),
            3,
            withholds=own_events(int(differ.sum())),
        )


def changes_between_transfers(study: Study, number: int, before: Patients, now: Patients) -> Iterator[Query]:
    """`number` is the earlier look's."""
    data = study.data
    assert data is not None
    places = {patient.casefold(): index for index, patient in enumerate(now.ids)}
    found = np.array([places.get(patient.casefold(), -1) for patient in before.ids], np.int64)
    if (gone := found < 0).any():
        rows = f"the transfer of look {number}: {place(data, data.subjects, before.cohort.row, gone)}"
        text = f"The data no longer hold {counted(gone)} reported at look {number}."
        yield Query("patients-gone", text, _REMEDY, rows, 3, withholds=EVERY_VERDICT)
    old, new = np.flatnonzero(~gone), found[~gone]
    changes = {PRIMARY: [("arms-changed", "the arm has changed", before.codes[old] != now.codes[new], 3)]}
    changes[PRIMARY] += _changes(before.cohort, now.cohort, old, new)
    for endpoint in (PRIMARY, *study.endpoints):
        was, stands = before.cohort.outcomes_of(endpoint), now.cohort.outcomes_of(endpoint)
        if was and stands:
            measure = scale_of(study, endpoint).measure
            changes.setdefault(endpoint, []).extend(_of_outcomes(was.take(old), stands.take(new), measure))
    for endpoint, listed in changes.items():
        for key, what, changed, gravity in listed:
            if changed.any():
                rows = place(data, data.subjects, None if now.cohort.row is None else now.cohort.row[new], changed)
                text = f"Since look {number}, {what} for {counted(changed)}."
                yield of_endpoint(Query(key, text, _REMEDY, rows, gravity, withholds=_REACH.get(key, ())), endpoint)


def _changes(before: Cohort, now: Cohort, old: Integers, new: Integers) -> Iterator[Change]:
    for key, what, first, second in (
        ("randomisation-changed", "the date of randomisation has changed", before.randomised, now.randomised),
        ("deaths-changed", "the date of death has changed or gone", before.death_date, now.death_date),
    ):
        if first is not None and second is not None:
            yield key, what, ~np.isnat(first[old]) & (first[old] != second[new]), 2
    if before.adverse_events and now.adverse_events:
        had = np.bincount(before.adverse_events.patient, minlength=before.count)[old]
        has = np.bincount(now.adverse_events.patient, minlength=now.count)[new]
        yield "adverse-events-gone", "the number of adverse events has fallen", has < had, 2
    for name, rows in (before.measurements or {}).items():
        had = np.bincount(rows.patient, minlength=before.count)[old]
        has = np.bincount((now.measurements or {})[name].patient, minlength=now.count)[new]
        yield f"measurements-gone:{name}", "the number of measurements has fallen", has < had, 2


def _of_outcomes(was: Observations, stands: Observations, measure: Measure) -> Iterator[Change]:
    lost = np.zeros(len(was.value), bool)
    if measure.is_timed or not (measure.has_units or measure.levels):
        lost = (was.value > 0) & ~(stands.value >= was.value)
        yield "events-gone", "an event of the outcome has gone", lost, 3
    changed = was.known & ~stands.known
    if not measure.accrues_with_follow_up:
        changed |= was.known & ~np.isclose(was.value, stands.value)
    elif measure.is_timed and was.time is not None and stands.time is not None:
        changed |= was.known & ~was.event_free & ~np.isclose(was.time, stands.time)
        if was.competing is not None and stands.competing is not None:
            changed |= was.known & was.competing & ~stands.competing
    if measure.has_units and was.series is not None and stands.series is not None:
        changed |= (~np.isnan(was.series) & ~np.isclose(was.series, stands.series)).any(axis=1)
    yield "outcomes-changed", "an outcome already reported, or its date, has changed", changed & ~lost, 2
