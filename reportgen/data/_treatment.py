"""Each patient's arm as randomised, and who was treated, with what and when."""

from dataclasses import dataclass, replace

import numpy as np

from reportgen._query import Query
from reportgen.data._cohort import Cohort
from reportgen.data._columns import Columns
from reportgen.data._filters import doubt_arms
from reportgen.data._records import Records, doubt_rows, is_blank, quietly, read_flag
from reportgen.stats import Dates, Integers, Mask
from reportgen.trial import ArmValues, SubjectsSpec, flag_columns

# Further treatments count on from the first.
CONTROL, TREATMENT, EXCLUDED, UNSTATED = 0, 1, 1000, -1


def arm_codes(columns: Columns, name: str, arms: ArmValues, otherwise: int | None = None) -> Integers:
    meanings = dict(enumerate(arms.by_arm)) | {EXCLUDED: arms.exclude}
    return columns.codes(
        name, meanings, otherwise=otherwise, declared_in="declared in data.subjects.arms", discreet=True
    )


def _named(columns: Columns, id_column: str, positions: list[int]) -> str:
    """In order of id, since the rows' order could carry the arms."""
    ids = columns.texts(id_column)
    return ", ".join(sorted(ids[position] for position in positions)[:20])


@dataclass(frozen=True, repr=False)
class RandomisationList:
    columns: Columns
    id_column: str
    arms: dict[str, int]

    @staticmethod
    def read(columns: Columns, id_column: str, arm: str, values: ArmValues) -> "RandomisationList":
        ids = columns.identifiers(id_column, unique="one patient has more than one row")
        doubt_arms(columns, arm, values.by_arm)
        arms = arm_codes(columns, arm, values).tolist()
        return RandomisationList(columns, id_column, dict(zip(ids, arms, strict=True)))

    def join(self, subjects: Columns, id_column: str, everyone: set[str], undated: Mask) -> Integers:
        """The subjects' arms. A patient who is not listed and has no date of randomisation was only screened."""
        listed = [text.casefold() for text in self.columns.texts(self.id_column)]
        strangers = [position for position, patient in enumerate(listed) if patient and patient not in everyone]
        self.columns.complain(
            self.id_column,
            strangers,
            f"no patient in the subjects' file has this id: {_named(self.columns, self.id_column, strangers)}",
        )
        ids = [text.casefold() for text in subjects.texts(id_column)]
        unlisted = [at for at, patient in enumerate(ids) if patient and patient not in self.arms and not undated[at]]
        subjects.complain(
            id_column,
            unlisted,
            f"this patient is not in the randomisation list: {_named(subjects, id_column, unlisted)}",
        )
        return np.array([self.arms.get(patient, EXCLUDED) for patient in ids], dtype=np.int64)


def dosing_columns(spec: SubjectsSpec) -> list[str | None]:
    return [spec.received, *flag_columns(spec.treated), spec.first_dose, spec.last_dose]


def with_dosing(cohort: Cohort, records: Records, spec: SubjectsSpec) -> Cohort:
    first, last = (records.field(name).dates(name) if name else None for name in (spec.first_dose, spec.last_dose))
    dosed = None if first is None else ~np.isnat(first)
    if spec.treated:
        dosed = read_flag(records, spec.treated, "treated", "a treated patient") == 1
    return replace(cohort, dosed=dosed, first_dose=first, last_dose=last)


def treated_from(columns: Columns, spec: SubjectsSpec, rows: Integers) -> Dates | None:
    """For the flow: when each treated patient on these rows, which the analysis leaves out, was first treated."""
    rest = Records(quietly(columns))
    rest.columns.kept = rows
    rest = Records.by_patient(rest.columns, spec.id, [spec.randomised, *dosing_columns(spec)])
    dosing = with_dosing(Cohort(len(rest)), rest, spec)
    if dosing.dosed is None:
        return None
    dates = np.full(len(rest), np.datetime64("NaT", "D"))
    for name in filter(None, (spec.randomised, spec.first_dose)):
        dates = np.fmax(dates, rest.field(name).dates(name))
    _, firsts = np.unique(np.array(rest.columns.texts(spec.id), object)[dosing.dosed], return_index=True)
    return dates[dosing.dosed][firsts]


def read_received(cohort: Cohort, records: Records, spec: SubjectsSpec, *, named: bool) -> Integers | None:
    """Of a patient known to have had nothing, the column may say anything, such as "Not treated".

    A column that the trial file has not `named` cannot make it invalid: an unknown arm is taken as not stated.
    """
    if not (spec.received and spec.arms):
        return None
    columns = records.field(spec.received)
    stated = ~is_blank(columns, spec.received)
    received = np.where(stated, arm_codes(columns, spec.received, spec.arms, otherwise=UNSTATED), UNSTATED)
    if not named:
        stated &= received != UNSTATED
    undeclared = stated & (received == UNSTATED)
    if cohort.dosed is not None:
        undeclared &= cohort.dosed
        text = "The arm received is not stated for some treated patients. For safety they are counted as randomised."
        query = Query("received-blank", text, "Fill in the column of data.subjects.received.")
        doubt_rows(columns, query, spec.received, cohort.dosed & ~stated)
        text = "Some treated patients received none of the arms compared here, and are left out of the safety tables."
        query = Query("received-excluded", text, "Check data.subjects.received, treated and arms.exclude.")
        doubt_rows(columns, query, spec.received, cohort.dosed & (received == EXCLUDED))
    cause = "this arm is not declared in data.subjects.arms; list a word for no treatment under 'exclude'"
    columns.complain(spec.received, np.flatnonzero(undeclared).tolist(), cause, discreet=True)
    return received


def dosing_by(cohort: Cohort, day: np.datetime64) -> Cohort:
    """As known on a date: a later first dose has not been given, and a later last dose has ended nothing."""
    never = np.datetime64("NaT", "D")
    if cohort.first_dose is not None and cohort.dosed is not None:
        late = cohort.first_dose > day
        cohort = replace(cohort, dosed=cohort.dosed & ~late, first_dose=np.where(late, never, cohort.first_dose))
    still_on = np.zeros(cohort.count, bool) if cohort.last_dose is None else cohort.last_dose > day
    still_in = still_on if cohort.disposition_date is None else cohort.disposition_date > day
    if cohort.last_dose is not None:
        cohort = replace(cohort, last_dose=np.where(still_on, never, cohort.last_dose))
    if cohort.left_for_event is not None:
        cohort = replace(cohort, left_for_event=cohort.left_for_event & ~still_in)
    if (events := cohort.adverse_events) and events.ended_treatment is not None:
        ended = events.ended_treatment & ~still_on[events.patient]
        cohort = replace(cohort, adverse_events=replace(events, ended_treatment=ended))
    return cohort
