"""A trial with several endpoints or arms, narrowed to one comparison. That is then a trial like any other."""

from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from reportgen.trial._data_spec import OutcomeSpec
from reportgen.trial._design_spec import DesignSpec
from reportgen.trial._look_spec import ArmSpec, EndpointResult, EstimateSpec, LookSpec, ResultSpec
from reportgen.trial._model import DEFINING_KEYS, PRIMARY, Endpoint, FurtherEndpoint, Question, Role, Study, Trial
from reportgen.trial._scale import Scale
from reportgen.trial._yaml import Location
from reportgen.trial.interpretation_spec import InterpretationSpec

Narrowable = TypeVar("Narrowable", bound=Study)

# What an endpoint takes from the trial's design, and what it takes besides from an endpoint that it is the same as.
_SHARED = ("alpha", "sides", "power", "allocation", "timing", "accrual", "loss", "adherence")
_OF_TWIN = (
    "test",
    "robust",
    "timing",
    "information",
    "efficacy",
    "null_value",
    "alternative",
    "size",
    "control_rate",
    "control_shares",
    "sd",
    "dispersion",
)
_OF_POPULATION = ("size", "control_rate", "control_shares", "sd", "dispersion")
_SHARED_BELIEFS = ("level", "prediction_level", "simulation", "interval", "likelihood")
_RESULT_KEYS = tuple(ResultSpec.model_fields)


def endpoint_keys(study: Study) -> list[str]:
    """In the file's order, but with each composite followed by its components."""
    composites = [key for key in (PRIMARY, *study.endpoints) if role_of(study, key) != "component"]
    parts = {key: spec.component_of or PRIMARY for key, spec in study.endpoints.items() if spec.role == "component"}
    return [key for whole in composites for key in (whole, *(part for part in parts if parts[part] == whole))]


def questions(study: Study) -> list[Question]:
    return [Question(endpoint, arm) for endpoint in endpoint_keys(study) for arm in study.treatment_arms]


def role_of(study: Study, endpoint: str) -> Role:
    return "primary" if endpoint == PRIMARY else study.endpoints[endpoint].role


def lineage(study: Study, endpoint: str) -> list[str]:
    """The endpoint, the one that it is the same as, and so on. A loop ends where it would repeat."""
    keys = [endpoint]
    while (spec := study.endpoints.get(keys[-1])) and spec.same_as and spec.same_as not in keys:
        keys.append(spec.same_as)
    return keys


def outcome_of(study: Study, endpoint: str) -> OutcomeSpec | None:
    owner = lineage(study, endpoint)[-1]
    return study.outcome_spec if owner == PRIMARY else study.endpoints[owner].outcome


def is_safety_review(study: Study) -> bool:
    """Whether the report of its last look is blind to efficacy. That of a trial that has ended is not."""
    return bool(study.looks) and study.looks[-1].review == "safety" and not study.has_ended


def scale_of(study: Study, endpoint: str) -> Scale:
    changes: dict[str, Any] = {"endpoint": endpoint_of(study, endpoint), "design": design_of(study, endpoint)}
    if study.data:
        changes["data"] = study.data.model_copy(update={"outcome": outcome_of(study, endpoint)})
    return Scale.of(study.model_copy(update=changes))


def is_for_harm_alone(study: Study, endpoint: str) -> bool:
    """A safety endpoint with a rule for harm, which the charter does not test for anything else."""
    spec, procedure = study.endpoints.get(endpoint), study.design.multiplicity
    if spec is None or spec.role != "safety" or not spec.design.harm or spec.design.efficacy or spec.design.futility:
        return False
    named = list(study.design.stop_needs)
    if procedure:
        named += [*procedure.hypotheses, *procedure.weights, *procedure.passes]
        named += [name for row in procedure.passes.values() for name in row]
    return endpoint not in {name.partition("/")[0].strip() for name in named}


def has_own_size(study: Study, endpoint: str) -> bool:
    """Given, or to be solved."""
    design, measure = design_of(study, endpoint), scale_of(study, endpoint).measure
    can_solve = design.alternative is not None and measure.unit_variance(design) is not None
    return bool(design.size) or (can_solve and not is_for_harm_alone(study, endpoint))


def lender_of(study: Study, endpoint: str) -> str | None:
    """The endpoint by whose information this one spends its error, if that is not its own."""
    if endpoint == PRIMARY:
        return None
    if named := study.endpoints[endpoint].design.spend_with:
        return named
    design = design_of(study, endpoint)
    if study.design.is_open_ended:
        return None
    if not (design.efficacy or (design.harm and design.harm.spends)) or has_own_size(study, endpoint):
        return None
    twin = study.endpoints[endpoint].same_as
    return (lender_of(study, twin) or twin) if twin else PRIMARY


def narrowed(study: Narrowable, question: Question) -> Narrowable:
    """The trial as one comparison has it. A trial of one comparison is that already, but for safety reviews."""
    if study.is_one_comparison and not any(look.review == "safety" for look in study.looks):
        return study
    endpoint, arm = question
    identity = study.trial.model_copy(update={"treatment": study.treatment_arms[arm].name, "treatments": {}})
    looks, design = _looks(study, question), design_of(study, endpoint)
    if (lender := lender_of(study, endpoint)) and "timing" not in study.endpoints[endpoint].design.given_keys():
        design = design.model_copy(update={"timing": design_of(study, lender).timing})
    if endpoint == PRIMARY and arm != next(iter(study.treatment_arms)):
        design = design.model_copy(update={"candidates": {}})
    changes: dict[str, Any] = {"trial": identity, "endpoint": endpoint_of(study, endpoint), "endpoints": {}}
    changes |= {"design": design, "looks": looks}
    if study.data:
        changes["data"] = study.data.model_copy(update={"outcome": outcome_of(study, endpoint)})
    if isinstance(study, Trial):
        changes["interpretation"] = _interpretation(study, question)
    whole = study.study() if isinstance(study, Trial) else study
    source = replace(study.source, relocate=partial(_in_the_file, whole, question, looks))
    return study.model_copy(update=changes).narrowed_from(whole, question).read_from(source)


def endpoint_of(study: Study, key: str) -> Endpoint:
    if key == PRIMARY:
        return study.endpoint
    owner = lineage(study, key)[-1]
    kind: Endpoint | FurtherEndpoint = study.endpoint if owner == PRIMARY else study.endpoints[owner]
    taken = {name: getattr(kind, name) for name in ("measure", "benefit", *(kind.given_keys() & set(DEFINING_KEYS)))}
    own = study.endpoints[key]
    as_efficacy = own.as_efficacy if "as_efficacy" in own.given_keys() else kind.as_efficacy
    return Endpoint.model_validate(taken | {"name": own.name, "as_efficacy": as_efficacy})


def design_of(study: Study, key: str) -> DesignSpec:
    if key == PRIMARY:
        return study.design.model_copy(update={"multiplicity": None, "stop_needs": ()})
    spec, rule = study.endpoints[key], study.design.efficacy
    values = {name: getattr(study.design, name) for name in _SHARED}
    if spec.design.size is None and spec.design.alternative is None:
        del values["power"]  # there is nothing to solve
    # A rule that names a prior or an effect is on the primary endpoint's scale.
    if rule and rule.probability is None:
        values["efficacy"] = rule
    if spec.same_as:
        values |= _taken_from_twin(study, key, design_of(study, spec.same_as))
    if is_for_harm_alone(study, key):
        values.pop("efficacy", None)
    own = {name: getattr(spec.design, name) for name in spec.design.given_keys() - {"spend_with"}}
    return DesignSpec().model_copy(update=values | own)


def _taken_from_twin(study: Study, key: str, twin: DesignSpec) -> dict[str, Any]:
    """What an endpoint takes from the design of the one that it is the same as."""
    spec = study.endpoints[key]
    values = {name: getattr(twin, name) for name in _OF_TWIN if not (spec.population and name in _OF_POPULATION)}
    if (null_value := spec.design.null_value) is not None:
        sign = 1 if endpoint_of(study, key).benefit == "higher" else -1
        # Against another null value, the twin's alternative may be no benefit at all, or would size the trial afresh.
        if twin.size is None or sign * ((twin.alternative or 0) - null_value) <= 0:
            values["alternative"] = None
    # A rule cannot be taken over without the alternative that its prior is set from.
    prior = twin.efficacy.prior if twin.efficacy else None
    if prior and prior.needs_alternative and values["alternative"] is None and spec.design.alternative is None:
        del values["efficacy"]
    return values


def _interpretation(trial: Trial, question: Question) -> InterpretationSpec:
    spec, first = trial.interpretation, next(iter(trial.treatment_arms))
    if question.endpoint != PRIMARY:
        own = spec.endpoints.get(question.endpoint)
        spec = InterpretationSpec().model_copy(
            update={name: getattr(spec, name) for name in _SHARED_BELIEFS} | dict(own or ())
        )
    # Another study, and a sponsor's prices, are about one treatment.
    external = {name: study for name, study in spec.external.items() if (study.arm or first) == question.arm}
    decision = spec.decision if question.arm == first else None
    return spec.model_copy(update={"endpoints": {}, "external": external, "decision": decision})


def _entry(look: LookSpec, endpoint: str) -> ResultSpec:
    return look if endpoint == PRIMARY else look.endpoints.get(endpoint, EndpointResult())


def giver_of(study: Study, look: LookSpec, endpoint: str) -> str:
    """The endpoint under which this one's result is written at a look."""
    for key in lineage(study, endpoint):
        if key == PRIMARY or study.endpoints[key].population or _entry(look, key).given_keys() & set(_RESULT_KEYS):
            break
    return key


def _result(entry: ResultSpec, study: Study, arm: str) -> ResultSpec | None:
    """As a trial of two arms would give it; None if the look has numbers, but none for this arm."""
    if not study.trial.treatments:
        return entry
    if (given := entry.treatments.get(arm)) is None:
        return ResultSpec() if entry.is_from_data else None
    values = {name: getattr(given, name) for name in given.given_keys() & EstimateSpec.model_fields.keys()}
    if summary := {name: getattr(given, name) for name in given.given_keys() & ArmSpec.model_fields.keys()}:
        values |= {"treatment": ArmSpec(**summary), "control": given.control or entry.control}
    return ResultSpec(**values)


def _subgroups(study: Study, look: LookSpec, arm: str) -> dict[str, dict[str, ResultSpec]]:
    """The typed levels that have a result for this arm."""
    factors = {
        factor: {name: result for name, given in levels.items() if (result := _result(given, study, arm))}
        for factor, levels in look.subgroups.items()
    }
    return {factor: levels for factor, levels in factors.items() if levels}


def _own_look(study: Study, look: LookSpec, question: Question) -> LookSpec | None:
    """The look as one comparison has it; None if that is not analysed then."""
    endpoint, arm = question
    entries = [look.endpoints.get(key, EndpointResult()) for key in lineage(study, endpoint)]
    opened = study.treatment_arms[arm].opened
    if any(entry.skip for entry in entries) or (opened and look.cutoff and look.cutoff < opened):
        return None
    if look.review == "safety" and role_of(study, endpoint) != "safety":
        return None
    result = _result(_entry(look, giver_of(study, look, endpoint)), study, arm)
    if result is None or (look.result and result.size is None):
        return None
    if result.is_from_data and not look.result and outcome_of(study, endpoint) is None:
        return None
    final = look.final or any(entry.final for entry in entries)
    return LookSpec(
        **{name: getattr(result, name) for name in result.given_keys() & set(_RESULT_KEYS)},
        cutoff=look.cutoff,
        folder=look.folder if result.is_from_data else None,
        review=look.review,
        result=look.result,
        final=final,
        decision=None if final else look.decision,
        answered=look.answered,
        subgroups=_subgroups(study, look, arm) if endpoint == PRIMARY else {},
    )


def _looks(study: Study, question: Question) -> tuple[LookSpec, ...]:
    looks: list[LookSpec] = []
    is_dropped = False
    for number, look in enumerate(study.looks, 1):
        # Only the final look follows up an arm that was dropped.
        if (look.final or not is_dropped) and (own := _own_look(study, look, question)):
            looks.append(own.numbered(number))
            if own.final:
                break
        if question.arm in look.dropped:
            is_dropped = True
            if looks:
                looks[-1] = looks[-1].model_copy(update={"decision": "stop", "dropped": (question.arm,)})
    return tuple(looks)


def _in_a_look(study: Study, question: Question, index: int, keys: Location) -> Location:
    """Where the file has these keys of one comparison's look."""
    key = keys[0] if keys else None
    if keys and key not in _RESULT_KEYS:
        return "looks", index, *keys
    giver = giver_of(study, study.looks[index], question.endpoint)
    place: Location = ("looks", index) if giver == PRIMARY else ("looks", index, "endpoints", giver)
    given = _entry(study.looks[index], giver).treatments.get(question.arm)
    if given is None or (key == "control" and not given.control):
        return *place, *keys
    if key == "treatment":
        keys = keys[1:]
    return *place, "treatments", question.arm, *keys


def _in_the_file(study: Study, question: Question, looks: tuple[LookSpec, ...], location: Location) -> Location:
    endpoint = question.endpoint
    match location:
        case ("looks", int(index), *rest) if index < len(looks):
            return _in_a_look(study, question, (looks[index].number or 0) - 1, tuple(rest))
        case _ if endpoint == PRIMARY:
            return location
        case ("endpoint", *rest):
            return "endpoints", endpoint, *rest
        case ("design", *rest):
            return "endpoints", endpoint, "design", *rest
        case ("data", "outcome", *rest) if (owner := lineage(study, endpoint)[-1]) != PRIMARY:
            return "endpoints", owner, "outcome", *rest
        case ("interpretation", *rest):
            return "interpretation", "endpoints", endpoint, *rest
    return location
