"""The `data` block of a trial file: which files and columns hold the patients."""

import codecs
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr

from reportgen.stats.estimation import Assumption
from reportgen.trial._filter import Filter
from reportgen.trial._schema import Cell, Cells, Count, Key, Name, Names, Number, Positive, Section, Size, Text, as_list

Flag = Name | Annotated[Filter, Field(min_length=1)]


def flag_columns(flag: Flag | None) -> tuple[str, ...]:
    return (flag,) if isinstance(flag, str) else tuple(flag or ())


def _known_encoding(name: str) -> str:
    try:
        b"a".decode(name, errors="ignore")
    except LookupError:
        raise ValueError(f"there is no encoding called {name!r}; examples are utf-8, cp1252 and cp1251") from None
    return codecs.lookup(name).name


class FileSpec(Section):
    file: Text | None = None
    """Relative to the trial file, or to a look's folder. Default: the subjects' file."""
    id: Name | None = None
    """The column of patient identifiers. Default: as for the subjects."""
    where: Filter = {}
    """Keep only the rows with these values; empty quotes stand for a blank cell."""
    sheet: Name | None = None
    member: Name | None = None
    """The data set to read, of several in a transport or Dataset-JSON file."""
    header_row: Size | None = None
    encoding: Annotated[Name, AfterValidator(_known_encoding)] | None = None
    separator: Literal[",", ";", "|", "tab", "space"] | None = None
    decimal: Literal[".", ","] | None = None
    date_format: Name | None = None
    """dmy, mdy, ymd, excel, excel1904, sas, or a pattern such as %d/%m/%y."""
    missing: Cells = ()
    """Further spellings of a missing value."""


class ArmValues(Section):
    control: Cells = ()
    treatment: Cells = ()
    treatments: dict[Key, Cells] = {}
    """In place of `treatment`: by the keys of trial.treatments."""
    exclude: Cells = ()

    @property
    def by_arm(self) -> tuple[tuple[str, ...], ...]:
        """Control's values, and then each treatment's."""
        return self.control, *(self.treatments.values() or (self.treatment,))


class RandomisationSpec(FileSpec):
    file: Text
    arm: Name
    """Its values are declared in data.subjects.arms."""


class SubjectsSpec(FileSpec):
    file: Text
    id: Name
    arm: Name | None = None
    arms: ArmValues | None = None
    randomised: Name | None = None
    site: Name | None = None
    disposition: Name | None = None
    disposition_date: Name | None = None
    """With it, a disposition dated after a look's cut-off is not yet known at that look."""
    death_date: Name | None = None
    died: Flag | None = None
    """A yes-or-no column or a filter, for deaths that may have no date."""
    death_cause: Name | None = None
    left_for_event: Flag | None = None
    """Those who left the study because of an adverse event."""
    received: Name | None = None
    """The column with the arm received, in the values of `arms`."""
    treated: Flag | None = None
    """Those who had any treatment. Default: those with a date in `first_dose`."""
    first_dose: Name | None = None
    last_dose: Name | None = None
    baseline: Names = ()
    subgroups: Names = ()
    cuts: dict[Name, Annotated[tuple[Number, ...], BeforeValidator(as_list), Field(max_length=19)]] = {}
    """By column, where a measurement is cut into subgroups. A value on a cut goes above it."""
    categorical: Names = ()
    """Columns of numbers that are codes, not measurements."""
    labels: dict[Name, Name] = {}
    """What to call each column in a report."""
    values: dict[Name, dict[Cell, Name]] = {}
    """By column, what to print for each code."""

    def cuts_of(self, column: str) -> tuple[float, ...]:
        return next((cuts for name, cuts in self.cuts.items() if name.casefold() == column.casefold()), ())


class RecurrencesSpec(FileSpec):
    file: Text
    time: Name
    """The column with each event's time from randomisation, in the outcome's unit."""


class IntercurrentSpec(Section):
    """Something after randomisation, such as rescue treatment, that changes what the outcome means."""

    name: Name
    date: Name | None = None
    """The subjects' column with its date, which is blank for those who had none."""
    flag: Flag | None = None
    """In place of `date`: a yes-or-no column of the subjects' file, or a filter."""
    strategy: Literal["treatment_policy", "hypothetical", "composite", "while_on_treatment"]

    @property
    def source(self) -> tuple[str | None, Flag | None]:
        return self.date, self.flag


class OutcomeSpec(FileSpec):
    time: Name | None = None
    unit: Literal["days", "weeks", "months", "years"] = "days"
    """Of `time` and `exposure`."""
    day_one: bool = False
    """The day of randomisation is day 1, as in ADaM."""
    censor_at: Positive | None = None
    """The time, in `unit`, at which follow-up for an event ends. An event at that time counts."""
    start: Name | None = None
    """The column of dates from which time runs. Default: randomisation."""
    end: Name | None = None
    """The column of dates of the event or of censoring."""
    event_date: Names = ()
    """In place of `status`: columns of dates, of which the earliest is the event."""
    last_seen: Name | None = None
    """With `event_date`, the column of dates at which a patient with no event is censored."""
    status: Name | None = None
    event: Cells = ()
    censored: Cells = ()
    competing: Cells = ()
    """Values of `status` for events that rule the event out."""
    competing_name: Annotated[Name, Field(max_length=50)] | None = None
    """What a report calls them."""
    no_event: Cells = ()
    pending: Cells = ()
    """Values of `status` for a binary outcome that is still to come."""
    value: Name | None = None
    visit: Name | None = None
    """For repeated measures, the column that names each row's visit."""
    visits: Names = ()
    """Its values after baseline, in order. The last is the endpoint."""
    visit_days: tuple[Annotated[Count, Field(le=40_000)], ...] = ()
    """The planned days from randomisation to each of the `visits`."""
    baseline: Name | None = None
    """The column with the patient's measurement before treatment."""
    count: Name | None = None
    exposure: Name | None = None
    recurrences: RecurrencesSpec | None = None
    """A file with a row for each event, where a patient may have several."""
    date: Name | None = None
    """The column of dates on which an outcome other than a time to event became known."""
    assessed_after: Annotated[Count, Field(le=40_000)] | None = None
    """Or the days from randomisation until it is known."""
    auxiliary: Name | None = None
    """A column with an early result that helps to predict a pending binary outcome."""
    auxiliary_after: Annotated[Count, Field(le=40_000)] | None = None
    """The days from randomisation until that result is known."""
    model: Name | None = None
    """Another way to estimate the measure than its default."""
    strata: Names = ()
    adjust_for: Names = ()
    test: Literal["score", "model"] = "score"
    """Monitor the log-rank or score test, or the Wald test of the adjusted model."""
    robust: bool | None = None
    """Whether the test does without the model's assumptions. Default: with unequal allocation, and for Fine-Gray."""
    impute: Literal["failure", "worst_case", "best_case"] | Assumption | None = None
    """What a missing outcome is taken to be. Default: the patient is left out, or counts through earlier visits."""
    shift: Number | None = None
    """Added to the treatment's imputed values of a continuous outcome."""
    intercurrent: Annotated[dict[Key, IntercurrentSpec], Field(max_length=10)] = {}
    """Intercurrent events, each under a key of your own."""

    @property
    def chosen_model(self) -> str | None:
        return self.model or ("cause_specific" if "competing" in self.given_keys() else None)

    @property
    def planned_lag(self) -> int | None:
        """The planned days from randomisation until the outcome is known."""
        return self.visit_days[-1] if self.visit_days else self.assessed_after


class AdverseEventsSpec(FileSpec):
    file: Text
    term: Name
    body_system: Name | None = None
    severity: Name | None = None
    severity_order: Names = ()
    """Mildest first. Mild, moderate, severe and numeric grades are known."""
    serious: Flag | None = None
    """A yes-or-no column, or a filter."""
    fatal: Flag | None = None
    """A yes-or-no column, a filter, or an outcome column in which `fatal` marks a death."""
    onset: Name | None = None
    related: Flag | None = None
    """Events judged to be related to treatment."""
    ended_treatment: Flag | None = None
    """Events for which treatment was stopped for good."""
    groups: dict[Name, Flag] = {}
    """Sets of events of special interest, by name."""


class DeviationsSpec(FileSpec):
    file: Text
    category: Name
    """The column that says what kind of deviation it was."""
    date: Name | None = None
    major: Flag | None = None
    """A yes-or-no column, or a filter."""


class LiverSpec(Section):
    alt: Name | None = None
    ast: Name | None = None
    bilirubin: Name
    """Total bilirubin."""


class MeasurementsSpec(FileSpec):
    file: Text
    parameter: Name
    """The column that says what was measured."""
    value: Name
    date: Name
    label: Name | None = None
    """The column with each parameter's name in full."""
    unit: Name | None = None
    visit: Name | None = None
    low: Name | None = None
    """The column with the lower limit of the normal range."""
    high: Name | None = None
    baseline: Flag | None = None
    """A yes-or-no column, or a filter. Default: the last value on or before the day of the first dose."""
    liver: LiverSpec | None = None
    """The values of `parameter` that are the liver tests."""
    title: Name | None = None
    """What a report calls these measurements."""


class DataSpec(Section):
    subjects: SubjectsSpec
    randomisation: RandomisationSpec | None = None
    """The randomisation list, if the subjects' file has no arm."""
    outcome: OutcomeSpec | None = None
    adverse_events: AdverseEventsSpec | None = None
    measurements: dict[Key, MeasurementsSpec] = {}
    """Long files of laboratory values or vital signs, each under a name of your own."""
    deviations: DeviationsSpec | None = None
    """Protocol deviations, one to a row."""

    # What the endpoints need from the files, by their keys.
    _further: dict[str, OutcomeSpec] = PrivateAttr(default={})
    _populations: dict[str, Filter] = PrivateAttr(default={})
    _levels: dict[str, tuple[str, ...]] = PrivateAttr(default={})  # with the primary endpoint's

    def for_endpoints(
        self, further: dict[str, OutcomeSpec], populations: dict[str, Filter], levels: dict[str, tuple[str, ...]]
    ) -> "DataSpec":
        data = self.model_copy()
        data._further, data._populations, data._levels = further, populations, levels
        return data

    @property
    def all_outcomes(self) -> list[OutcomeSpec]:
        return [outcome for outcome in (self.outcome, *self._further.values()) if outcome]

    @property
    def intercurrent_sources(self) -> list[tuple[str | None, Flag | None]]:
        """The date or the flag of every outcome's intercurrent events."""
        return [event.source for outcome in self.all_outcomes for event in outcome.intercurrent.values()]

    @property
    def recurrence_files(self) -> list[RecurrencesSpec]:
        return [outcome.recurrences for outcome in self.all_outcomes if outcome.recurrences]

    @property
    def variable_columns(self) -> tuple[str, ...]:
        """The subjects' columns that are described, or that enter the model."""
        modelled = [name for outcome in self.all_outcomes for name in (*outcome.strata, *outcome.adjust_for)]
        return tuple(dict.fromkeys((*self.subjects.baseline, *self.subjects.subgroups, *modelled)))

    @property
    def described_columns(self) -> tuple[str, ...]:
        """The variables, and the columns that define a population, which a report names with their values."""
        return (*self.variable_columns, *(name for kept in self._populations.values() for name in kept))

    @property
    def further_outcomes(self) -> dict[str, OutcomeSpec]:
        return self._further

    @property
    def population_filters(self) -> dict[str, Filter]:
        return self._populations

    @property
    def outcome_levels(self) -> dict[str, tuple[str, ...]]:
        return self._levels
