"""Records of treatment that cannot all be right."""

from collections.abc import Iterator

import numpy as np

from reportgen._query import Query
from reportgen.analysis.queries._places import counted, place
from reportgen.data._cohort import Cohort
from reportgen.data._deaths import deaths
from reportgen.stats._numerics import Mask
from reportgen.trial._data_spec import DataSpec

_CORRECT = "Correct the dates, or name their order with date_format."


def _doubts(cohort: Cohort) -> Iterator[tuple[str, Mask, str, str]]:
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
    for key, chosen, seen, remedy in _doubts(cohort):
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
