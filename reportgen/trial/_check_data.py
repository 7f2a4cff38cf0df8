"""What must hold between the keys of the data block."""

import re

from reportgen.outcomes import MODELS
from reportgen.trial._data_spec import DataSpec, FileSpec, flag_columns
from reportgen.trial._fields import Fault, Faults, keys_of_kind
from reportgen.trial._scale import Scale
from reportgen.trial._yaml import Location

_MOST_VISITS = 30


def check_data(data: DataSpec, scale: Scale, variables: tuple[str, ...]) -> Faults:
    subjects, outcome = data.subjects, data.outcome
    if data.randomisation:
        if subjects.arm:
            yield Fault(("data", "subjects", "arm"), "the arm comes from data.randomisation, so leave this out")
        if not (subjects.arms and (subjects.arms.control or scale.measure.arms == 1)):
            yield Fault(("data", "subjects"), "needs 'arms', with the values of data.randomisation.arm", True)
    elif scale.measure.arms == 2 and not (subjects.arm and subjects.arms and subjects.arms.control):
        yield Fault(("data", "subjects"), "needs 'arm', and 'arms' with its 'control' and 'treatment' values", True)
    if scale.measure.arms == 1 and subjects.arms and subjects.arms.control:
        yield Fault(("data", "subjects", "arms"), "a single arm has no 'control'; list other arms under 'exclude'")
    if subjects.arms:
        yield from _check_distinct(("data", "subjects", "arms"), *subjects.arms._by_arm, subjects.arms.exclude)
        if not all(subjects.arms._by_arm[1:]):
            yield Fault(
                ("data", "subjects", "arms"), "needs the values of 'treatment', or of each of 'treatments'", True
            )
    for key in ("baseline", "subgroups", "site", "disposition", "died", "death_cause"):
        for column in flag_columns(getattr(subjects, key)):
            if column.casefold() in (
                name.casefold() for name in (subjects.id, subjects.arm, subjects.received) if name
            ):
                yield Fault(
                    ("data", "subjects", key), f"{column!r} would print patients' ids or arms in the open report"
                )
    if subjects.received and not subjects.arms:
        yield Fault(("data", "subjects", "received"), "this needs 'arms', with the values of the column", absence=True)
    if subjects.last_dose and not subjects.first_dose:
        yield Fault(("data", "subjects", "last_dose"), "this needs 'first_dose'", absence=True)
    categories = (*variables, subjects.site, subjects.disposition, subjects.death_cause)
    printed = {name.casefold() for name in categories if name}
    for column in subjects.values:
        if column.casefold() not in printed:
            cause = "no report prints this column; name it in baseline, subgroups, site or disposition"
            yield Fault(("data", "subjects", "values", column), cause, absence=True)
    yield from _check_measurements(data)
    if outcome is None:
        return
    at = ("data", "outcome")
    given = outcome._given() - {*FileSpec.model_fields, "strata", "adjust_for", "test", "model"}
    yield from keys_of_kind(given, at, f"the {scale.measure.label}", *scale.measure.column_keys_for(given))
    yield from _check_visits(data, given)
    if outcome.recurrences and outcome.model is None:
        yield Fault(at, "'recurrences' goes with 'model: lwyy', for a rate ratio", absence=True)
    if "event_date" in given and not outcome.event_date:
        yield Fault((*at, "event_date"), "name at least one column of dates", absence=True)
    if (outcome.end or outcome.event_date) and not (outcome.start or subjects.randomised):
        yield Fault(at, "a time from dates needs 'start', or data.subjects.randomised", absence=True)
    yield from _check_distinct(
        at, outcome.event, outcome.censored, outcome.competing, outcome.no_event, outcome.pending
    )
    if "competing" in given and not outcome.competing:
        yield Fault((*at, "competing"), "name at least one value of 'status'", absence=True)
    if outcome.auxiliary and outcome.auxiliary_after is None and (outcome.date or outcome.assessed_after is not None):
        yield Fault(
            (*at, "auxiliary"), "to cut it at a date, give 'auxiliary_after', the days until it is known", absence=True
        )
    if outcome.auxiliary_after is not None and not subjects.randomised:
        yield Fault((*at, "auxiliary_after"), "this needs data.subjects.randomised", absence=True)
    if outcome.adjust_for and not scale.measure.takes_covariates:
        yield Fault((*at, "adjust_for"), f"the {scale.measure.label} takes no covariates; use 'strata'")
    if scale.measure.arms == 1 and (outcome.strata or outcome.adjust_for):
        yield Fault(at, "a single arm is analysed exactly, with no 'strata' or 'adjust_for'")
    if outcome.assessed_after is not None and (outcome.date or not subjects.randomised):
        yield Fault((*at, "assessed_after"), "this goes with data.subjects.randomised, and not with 'date'", True)


def _check_visits(data: DataSpec, given: set[str]) -> Faults:
    outcome, at = data.outcome, ("data", "outcome")
    if outcome is None or "visits" not in given:
        return
    visits, days = outcome.visits, outcome.visit_days
    if not 2 <= len(visits) <= _MOST_VISITS:
        yield Fault((*at, "visits"), f"expected from 2 to {_MOST_VISITS} visits, in order", absence=True)
    numbers = [float(name) for name in visits if re.fullmatch(r"-?\d+(\.\d+)?", name)]
    if len(numbers) == len(visits) and numbers != sorted(numbers):
        yield Fault((*at, "visits"), "expected these in order, since the last is the endpoint")
    if len({name.casefold() for name in visits}) < len(visits) or len(set(numbers)) < len(numbers):
        yield Fault((*at, "visits"), "a visit is listed twice")
    if days and (len(days) != len(visits) or list(days) != sorted(set(days))):
        yield Fault((*at, "visit_days"), "expected one number for each of the 'visits', each above the one before")
    if days and not data.subjects.randomised:
        yield Fault((*at, "visit_days"), "this needs data.subjects.randomised", absence=True)
    if outcome.baseline and outcome.value and outcome.baseline.casefold() == outcome.value.casefold():
        yield Fault((*at, "baseline"), "expected a column of its own, not that of 'value'")


def check_model(data: DataSpec, measure: str) -> Faults:
    if data.outcome and data.outcome.model and (measure, data.outcome.model) not in MODELS:
        choices = " or ".join(model for name, model in MODELS if name == measure)
        cause = f"expected {choices} for {measure}" if choices else f"{measure} takes no 'model'"
        yield Fault(("data", "outcome", "model"), cause)


def _check_measurements(data: DataSpec) -> Faults:
    private = {(name or "").casefold() for name in (data.subjects.id, data.subjects.arm, data.subjects.received)}
    has_liver = False
    for name, spec in data.measurements.items():
        at = ("data", "measurements", name)
        for key in ("parameter", "label", "unit", "visit"):
            if (column := getattr(spec, key)) and column.casefold() in {*private, (spec.id or "").casefold()}:
                yield Fault((*at, key), f"{column!r} would print patients' ids or arms in the open report")
        if spec.liver is None:
            continue
        if not (spec.liver.alt or spec.liver.ast):
            yield Fault((*at, "liver"), "needs 'alt' or 'ast'", absence=True)
        if not spec.high:
            yield Fault((*at, "liver"), "this needs 'high', the column of upper limits", absence=True)
        if has_liver:
            yield Fault((*at, "liver"), "only one file may have the liver tests")
        has_liver = True
        yield from _check_distinct((*at, "liver"), *((test,) for test in spec.liver.model_dump().values() if test))


def _check_distinct(at: Location, *groups: tuple[str, ...]) -> Faults:
    values = [value for group in groups for value in {item.casefold() for item in group}]
    for value in sorted({value for value in values if values.count(value) > 1}):
        yield Fault(at, f"the value {value!r} is given two meanings")
