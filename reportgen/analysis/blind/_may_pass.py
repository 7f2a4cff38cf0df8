"""What may pass into the pooled view and the coded one. A field that is not listed here keeps its default there."""

from collections.abc import Iterable
from dataclasses import is_dataclass
from typing import Any, TypeVar, cast

from pydantic import BaseModel

from reportgen._query import Query
from reportgen.data import AdverseEvents, Cohort, FileRows, Measurements, Patients, Variable
from reportgen.outcomes import Observations
from reportgen.trial import (
    AccrualPlan,
    AdverseEventsSpec,
    ArmSpec,
    AuxiliaryLevel,
    Condition,
    DataSpec,
    DesignSpec,
    Endpoint,
    FlowSpec,
    FurtherEndpoint,
    Identity,
    LiverSpec,
    LookSpec,
    MeasurementsSpec,
    OpenOptions,
    OutcomeSpec,
    Paragraph,
    RecurrencesSpec,
    ReportOptions,
    Study,
    SubjectsSpec,
)

Record = TypeVar("Record")

# The pooled view takes those of these lists that report.open allows.
POOLED_STUDY = ("format", "endpoint", "endpoints", "design", "data")
POOLED_ARM = ("name", "opened")
POOLED_LOOK = ("cutoff", "review", "decision", "meeting", "prepared_by", "protocol", "flow")
CONDUCT = ("count", "randomised", "site", "other_arms", "filtered", "only_screened")
VARIABLE = ("label", "numbers", "levels")
OUTCOMES = (
    *("value", "pending", "time", "potential", "due", "start", "competing"),
    *("auxiliary", "auxiliary_due", "series", "recurs", "baseline"),
)
DOSING = ("dosed", "others_treated", "first_dose", "last_dose")
EVENTS = (
    *("patient", "term", "system", "severity", "severities", "serious", "onset", "onset_latest"),
    *("related", "unassessed", "ended_treatment", "groups"),
)
MEASURED = (
    *("patient", "parameter", "parameters", "date", "latest", "value", "sign", "low", "high", "baseline"),
    *("label", "labels", "unit", "units", "visit", "visits", "liver", "since_dose"),
)
# Of a query about the rows of a file whose tables the pooled view shows.
POOLED_QUERY = ("key", "text", "remedy", "gravity", "tables")
DEVIATION = ("patient", "category", "date", "major")
ENROLMENT = ("n", "pending")
TOTALS = ("events", "mean", "sd", "exposure", "counts")
# Deaths, and reasons for leaving, tell of both safety and outcome.
DISPOSITION = ("disposition", "disposition_date", "death_date", "died", "death_cause", "left_for_event")
EVENT_DISPOSITION = ("fatal",)

# The coded view takes these of each kind of record. The arms' names, the design that is printed, and each look's
# results are put back under their letters.
CODED_LOOK = (*POOLED_LOOK, "folder", "result", "final")
_ENDPOINT = ("name", "measure", "benefit", "horizon", "levels", "interval", "as_efficacy")
_FILE = ("file", "id", "sheet")
_CODED: dict[type, tuple[str, ...]] = {
    Study: ("format", "trial", "endpoint", "endpoints", "design", "data", "report"),
    Identity: ("id", "title", "source", "authors", "registration", "unblinded"),
    Endpoint: _ENDPOINT,
    FurtherEndpoint: (*_ENDPOINT, "role", "component_of", "same_as", "population", "outcome"),
    Condition: ("other_than", "least", "to", "above", "below"),
    DesignSpec: ("accrual",),
    AccrualPlan: ("patients", "start", "end"),
    LookSpec: (
        *CODED_LOOK,
        *("estimate", "se", "ci", "level", "p", "size", "information", "control", "treatment"),
    ),
    ArmSpec: (*ENROLMENT, *TOTALS, "auxiliary"),
    FlowSpec: ("screened", "excluded"),
    AuxiliaryLevel: ("n", "events", "pending"),
    ReportOptions: ("paper", "open", "spelling", "paragraphs"),
    OpenOptions: ("outcomes", "safety", "dropped_arms"),
    Paragraph: ("section", "text", "report", "look"),
    DataSpec: ("subjects", "outcome", "adverse_events", "measurements"),
    SubjectsSpec: (
        *(*_FILE, "randomised", "site", *DISPOSITION, "received", "treated", "first_dose", "last_dose"),
        *("baseline", "subgroups", "cuts", "categorical", "labels", "values"),
    ),
    OutcomeSpec: (
        *(*_FILE, "time", "unit", "day_one", "censor_at", "start", "end", "event_date", "last_seen"),
        *("status", "event", "censored", "competing", "competing_name", "no_event", "pending"),
        *("value", "visit", "visits", "visit_days", "baseline", "count", "exposure", "recurrences"),
        *("date", "assessed_after", "auxiliary", "auxiliary_after", "model", "strata", "adjust_for", "test"),
        "impute",
    ),
    RecurrencesSpec: (*_FILE, "time"),
    AdverseEventsSpec: (
        *(*_FILE, "term", "body_system", "severity", "severity_order", "serious", "fatal", "onset"),
        *("related", "ended_treatment", "groups"),
    ),
    MeasurementsSpec: (
        *(*_FILE, "parameter", "value", "date", "label", "unit", "visit", "low", "high", "baseline"),
        *("liver", "title"),
    ),
    LiverSpec: ("alt", "ast", "bilirubin"),
    Patients: ("cohort", "treated", "arm", "received", "ids", "file", "queries", "rows"),
    FileRows: ("read", "used", "left_out"),
    Cohort: (
        *(*CONDUCT, *DOSING, *DISPOSITION),
        *("variables", "outcomes", "further", "populations", "adverse_events", "measurements"),
    ),
    Variable: VARIABLE,
    Observations: (*OUTCOMES, "last_seen", "series_due", "rounding", "uncut_time", "uncut_due"),
    AdverseEvents: (*EVENTS, *EVENT_DISPOSITION),
    Measurements: MEASURED,
    Query: ("key", "text", "gravity", "endpoint", "tables"),
}


def only(record: Record, names: Iterable[str]) -> Record:
    """A copy with these fields, each as it is."""
    return type(record)(**{name: getattr(record, name) for name in names})


def for_coding(value: Record) -> Record:
    """A copy with only what the coded view may hold, at every depth. A kind of record with no list is an error."""
    passed: Any = value
    if isinstance(value, BaseModel) or is_dataclass(value):
        passed = _listed_fields(value)
    elif isinstance(value, dict):
        passed = {key: for_coding(item) for key, item in value.items()}
    elif isinstance(value, tuple | list):
        passed = type(value)(for_coding(item) for item in value)
    return cast(Record, passed)


def _listed_fields(record: object) -> object:
    kind = next((kind for kind in type(record).__mro__ if kind in _CODED), None)
    if kind is None:
        raise TypeError(f"nothing lists what may pass of a {type(record).__name__} into the coded view")
    values = {name: for_coding(getattr(record, name)) for name in _CODED[kind]}
    if isinstance(record, BaseModel) and issubclass(kind, BaseModel):
        # It was validated whole, and some wording turns on which keys were given.
        return kind.model_construct(record.model_fields_set & values.keys(), **values)
    return kind(**values)
