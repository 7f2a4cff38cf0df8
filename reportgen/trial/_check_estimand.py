"""Whether an outcome can be imputed, and its intercurrent events handled, as the trial file asks."""

from reportgen.trial._data_spec import IntercurrentSpec, OutcomeSpec, SubjectsSpec, flag_columns
from reportgen.trial._scale import Scale
from reportgen.trial._schema import Fault, Faults
from reportgen.trial._yaml import Location

ESTIMAND_KEYS = ("impute", "shift", "intercurrent")


def check_estimand(outcome: OutcomeSpec, subjects: SubjectsSpec, scale: Scale) -> Faults:
    at, measure = ("data", "outcome"), scale.measure
    if outcome.impute and outcome.impute not in measure.imputations:
        cause = f"expected {' or '.join(measure.imputations)} for the {measure.label}"
        refusal = f"only a binary, ordinal or continuous outcome is imputed, and not that of the {measure.label}"
        yield Fault((*at, "impute"), cause if measure.imputations else refusal)
    if outcome.shift is not None and not (outcome.impute and measure.imputes_means):
        yield Fault((*at, "shift"), "this goes with 'impute', for a continuous outcome")
    for key, event in outcome.intercurrent.items():
        yield from _check_event((*at, "intercurrent", key), event, outcome, subjects, scale)


def _check_event(
    at: Location, event: IntercurrentSpec, outcome: OutcomeSpec, subjects: SubjectsSpec, scale: Scale
) -> Faults:
    measure, strategy = scale.measure, (*at, "strategy")
    private = {name.casefold() for name in (subjects.id, subjects.arm, subjects.received) if name}
    if bool(event.date) == bool(event.flag):
        yield Fault(at, "give either 'date', the subjects' column with the event's date, or 'flag'", absence=True)
    elif any(column.casefold() in private for column in flag_columns(event.flag)):
        yield Fault((*at, "flag"), "an event defined by the arm or the id would show the arms in the open report")
    elif event.strategy not in measure.strategies:
        yield Fault(strategy, f"this does not suit the {measure.label}; expected {' or '.join(measure.strategies)}")
    elif event.strategy == "treatment_policy":
        return
    elif event.flag and (measure.can_end_early or outcome.visits):
        yield Fault((*at, "flag"), "this strategy needs to know when the event came; give its 'date' instead")
    elif measure.can_end_early and not (outcome.start or subjects.randomised):
        yield Fault(at, "to place the event in follow-up, give data.subjects.randomised or the outcome's 'start'", True)
    elif outcome.visits and not (outcome.date or outcome.visit_days):
        yield Fault(at, "to tell which visits came after the event, give the outcome's 'date' or 'visit_days'", True)
    elif event.strategy == "composite" and measure.is_timed and (scale.sign < 0) != measure.is_ratio:
        yield Fault(strategy, "the endpoint's event is a good one, so this would count the intercurrent event as good")
