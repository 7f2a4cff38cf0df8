"""Other analyses of an endpoint, as the endpoints of a study of their own.

They are then checked, read, cut and fitted as any endpoint is, and nothing of them enters the trial's own data.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from reportgen._text import suggestion
from reportgen.outcomes import MEASURES, MODELS, Measure
from reportgen.trial._data_spec import FileSpec, OutcomeSpec
from reportgen.trial._design_spec import DesignSpec, EndpointDesign
from reportgen.trial._look_spec import LookSpec
from reportgen.trial._model import DEFINING_KEYS, PRIMARY, FurtherEndpoint, Study
from reportgen.trial._narrowing import design_of, endpoint_of, lineage, outcome_of
from reportgen.trial._schema import Fault, Faults
from reportgen.trial._variant_spec import VariantSpec
from reportgen.trial._yaml import Location

AnyStudy = TypeVar("AnyStudy", bound=Study)
Variants = Mapping[Location, VariantSpec]  # by their places in the trial file

_OF_ANY_MEASURE = (*FileSpec.model_fields, "strata", "adjust_for", "test", "robust")
_FREE_OF_THE_EVENT = ("rmst_difference", "survival_difference")


def analyses_in(study: Study) -> dict[Location, VariantSpec]:
    return {("analyses", key): spec for key, spec in study.analyses.items()}


def requests_in(study: Study) -> dict[Location, VariantSpec]:
    looks = enumerate(study.looks)
    return {("looks", index, "requests", key): spec for index, look in looks for key, spec in look.requests.items()}


def variant_key(place: Location) -> str:
    """Its endpoint's key in the study of variants. It is spelt as an error spells the place."""
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place).lstrip(".")


def check_variant(study: Study, place: Location, spec: VariantSpec) -> Faults:
    """What must hold before it can be made an endpoint."""
    if isinstance(index := place[1], int) and study.looks[index].final:
        yield Fault(place, "the final analysis takes no request; list it under 'analyses'")
    elif spec.endpoint not in (known := [PRIMARY, *study.endpoints]):
        yield Fault((*place, "endpoint"), f"there is no such endpoint; {suggestion(spec.endpoint, known)}", True)
    elif study.data is None or outcome_of(study, spec.endpoint) is None:
        yield Fault(place, "this needs the endpoint's outcome for each patient, from a data file", absence=True)
    elif spec.measure and spec.measure not in MEASURES:
        yield Fault((*place, "measure"), f"there is no such measure; {suggestion(spec.measure, list(MEASURES))}")
    elif spec.measure and MEASURES[spec.measure].arms != MEASURES[endpoint_of(study, spec.endpoint).measure].arms:
        yield Fault((*place, "measure"), "this measure is for another number of arms than the endpoint's")
    elif spec.tipping and not _can_tip(MEASURES[spec.measure or endpoint_of(study, spec.endpoint).measure]):
        yield Fault((*place, "tipping"), "a tipping point needs two arms, and a binary, ordinal or continuous outcome")
    elif not (spec.population or spec.measure or spec.horizon or spec.outcome or spec.tipping):
        yield Fault(place, "say what differs, with 'population', 'measure' or 'outcome'", absence=True)


def _can_tip(measure: Measure) -> bool:
    return measure.arms == 2 and bool(measure.imputations)


def study_of_variants(whole: AnyStudy, variants: Variants, look: LookSpec | None) -> AnyStudy:
    """With no outcome but theirs, no rule and no safety data, and with this look alone."""
    assert whole.data is not None
    endpoints: dict[str, FurtherEndpoint] = {}
    for place, spec in variants.items():
        endpoints |= _as_endpoints(whole, variant_key(place), spec)
    looks = []
    if look:
        dropped = tuple(arm for each in whole.looks for arm in each.dropped)
        looks.append(LookSpec(cutoff=look.cutoff, folder=look.folder, final=look.final, dropped=dropped))
    subjects = whole.data.subjects.model_copy(update={"baseline": (), "subgroups": ()})
    data: dict[str, Any] = {"subjects": subjects, "outcome": None, "adverse_events": None, "measurements": {}}
    changes = {
        "endpoints": endpoints,
        "analyses": {},
        "design": DesignSpec().model_copy(update={"allocation": whole.design.allocation}),
        "amendments": (),
        "looks": tuple(looks),
        "data": whole.data.model_copy(update=data),
    }
    source = replace(whole.source, relocate=partial(_in_the_file, list(variants)))
    return whole.model_copy(update=changes).read_from(source)


def _as_endpoints(whole: Study, key: str, spec: VariantSpec) -> dict[str, FurtherEndpoint]:
    """Under `key`, after one for each population that its own endpoint is confined to."""
    main, design = endpoint_of(whole, spec.endpoint), design_of(whole, spec.endpoint)
    measure = spec.measure or main.measure
    outcome = _outcome(whole, spec, measure)
    needed, allowed = MODELS.get((measure, outcome.chosen_model or ""), MEASURES[measure]).endpoint_keys
    defining = {name: getattr(main, name) for name in main.given_keys() & {*DEFINING_KEYS} & {*needed, *allowed}}
    if spec.horizon:
        defining["horizon"] = spec.horizon
    if outcome.test == "model":
        defining.pop("interval", None)
    # A margin means nothing on another scale, and an exact test allows for no covariate.
    taken = {"null_value", "dispersion"} if measure == main.measure else set()
    if measure == main.measure and not (outcome.strata or outcome.adjust_for or outcome.model):
        taken.add("test")
    own_design = EndpointDesign().model_copy(
        update={name: getattr(design, name) for name in taken & design.given_keys()}
    )
    is_ratio = MEASURES[measure].is_ratio
    endpoint = FurtherEndpoint(name=main.name).model_copy(
        update=defining
        | {"measure": measure, "benefit": _benefit(main.benefit, main.measure, measure), "outcome": outcome}
        | {"population": spec.population, "design": own_design, "as_efficacy": main.as_efficacy and is_ratio}
    )
    endpoints = {key: endpoint}
    inherited = [whole.endpoints[name].population for name in lineage(whole, spec.endpoint) if name != PRIMARY]
    for depth, population in enumerate(filter(None, inherited), 1):
        endpoints[f"{key}/{depth}"] = endpoints[key]
        within = {"same_as": f"{key}/{depth}", "population": population, "design": own_design}
        endpoints[key] = FurtherEndpoint(name=main.name).model_copy(update=within)
    return endpoints


def _benefit(benefit: str, before: str, after: str) -> str:
    """A lower hazard of an event is a longer time free of it."""
    if (before in _FREE_OF_THE_EVENT) == (after in _FREE_OF_THE_EVENT):
        return benefit
    return "lower" if benefit == "higher" else "higher"


def _outcome(whole: Study, spec: VariantSpec, measure: str) -> OutcomeSpec:
    main = outcome_of(whole, spec.endpoint)
    assert main is not None
    keys = {name: getattr(main, name) for name in main.given_keys()}
    own = {name: getattr(spec.outcome, name) for name in spec.outcome.given_keys()} if spec.outcome else {}
    for name, value in own.items():
        if isinstance(value, dict) and name != "where":
            own[name] = keys.get(name, {}) | value
    if own.get("adjust_for") and "test" not in own:
        own["test"] = "model"  # or its p-value would be that of the main analysis
    if measure != endpoint_of(whole, spec.endpoint).measure:
        if (measure, main.model) not in MODELS:
            keys.pop("model", None)
        chosen = OutcomeSpec().model_copy(update=keys | own).chosen_model
        kind = MODELS.get((measure, chosen or ""), MEASURES[measure])
        needed, allowed = kind.column_keys_for({*keys, *own})
        # One that changes what the outcome means stays, and is refused if the measure cannot take it.
        kept = {*_OF_ANY_MEASURE, *needed, *allowed, "model", "censor_at", "competing", "impute", "intercurrent"}
        keys = {name: value for name, value in keys.items() if name in kept}
    return OutcomeSpec().model_copy(update=keys | own)


def in_the_variant(place: Location, location: Location) -> Location:
    """Where the file has what is at this location in a variant's own comparison."""
    match location:
        case ("data", "outcome", *rest):
            return *place, "outcome", *rest
        case ("endpoint", *rest):
            return *place, *rest
    return place


def _in_the_file(places: list[Location], location: Location) -> Location:
    for place in places:
        if location[:1] == ("endpoints",) and str(location[1]).partition("/")[0] == variant_key(place):
            return *place, *location[2:]
    return location
