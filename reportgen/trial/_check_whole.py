"""What must hold between a trial's endpoints, arms and hypotheses, before it can be narrowed to one comparison."""

from collections.abc import Iterable

from reportgen._text import suggestion
from reportgen.errors import DesignError
from reportgen.outcomes import MEASURES
from reportgen.trial._check_design import check_open_ended_harm
from reportgen.trial._design_spec import Multiplicity
from reportgen.trial._look_spec import HELD_AT, EndpointResult, LookSpec, ResultSpec
from reportgen.trial._model import DEFINING_KEYS, PRIMARY, Question, Study, Trial
from reportgen.trial._narrowing import (
    has_own_size,
    lender_of,
    lineage,
    narrowed,
    outcome_of,
    questions,
    role_of,
    scale_of,
)
from reportgen.trial._procedure import graph_of, hypothesis, under_dunnett
from reportgen.trial._schema import Fault, Faults, keys_of_kind
from reportgen.trial._yaml import Location

_AT = ("design", "multiplicity")
# For each procedure, the keys that it needs and those that it may have.
_PROCEDURE_KEYS = {
    "fixed_sequence": (("hypotheses",), ()),
    "holm": (("hypotheses",), ()),
    "graph": (("weights",), ("passes",)),
    "dunnett": ((), ()),
}


def _known(name: str, known: Iterable[str], what: str, at: Location) -> Faults:
    if name not in known:
        yield Fault(at, f"there is no {what} called {name!r}; {suggestion(name, known)}", absence=True)


def check_shape(trial: Trial) -> Faults:
    """A trial that passes can be narrowed."""
    yield from _check_arms(trial)
    for key in trial.endpoints:
        yield from _check_endpoint(trial, key)
    for key in trial.interpretation.endpoints:
        at = ("interpretation", "endpoints", key)
        if key == PRIMARY:
            yield Fault(at, "the primary endpoint's priors go directly under 'interpretation'")
        yield from _known(key, [PRIMARY, *trial.endpoints], "endpoint", at)
    further = {("endpoints", key): spec for key, spec in trial.interpretation.endpoints.items()}
    for place, spec in [((), trial.interpretation), *further.items()]:
        for name, study in spec.external.items():
            if study.arm:
                where = ("interpretation", *place, "external", name, "arm")
                yield from _known(study.arm, list(trial.treatment_arms), "treatment", where)
    for index, look in enumerate(trial.looks):
        yield from _check_look(trial, look, index)
    several = trial.endpoints or len(trial.treatment_arms) > 1
    measures = [trial.endpoint.measure, *(spec.measure for spec in trial.endpoints.values() if spec.measure)]
    if len({MEASURES[name].arms for name in measures}) > 1:
        yield Fault(("endpoints",), "a proportion is for a trial with one arm, in which every endpoint must be one")
    elif several and MEASURES[measures[0]].arms == 1 and (trial.trial.treatments or trial.design.multiplicity):
        yield Fault(("endpoint", "measure"), "a single arm takes neither 'treatments' nor a multiplicity procedure")


def _check_arms(study: Study) -> Faults:
    arms, at = study.trial.treatments, ("trial", "treatments")
    if arms and "treatment" in study.trial.given_keys():
        yield Fault(at, "give 'treatment' or 'treatments', not both")
    names = [study.trial.control, *(arm.name for arm in arms.values())]
    for key, arm in arms.items():
        if key == "control":
            yield Fault((*at, key), "'control' is the key of the control arm; choose another")
        if names.count(arm.name) > 1:
            yield Fault((*at, key), "another arm has this name")
        if arm.opened and arm.closed and arm.closed < arm.opened:
            yield Fault((*at, key, "closed"), "expected a date on or after 'opened'")
        if (arm.opened or arm.closed) and study.data and not study.data.subjects.randomised:
            yield Fault((*at, key), "an arm with dates needs data.subjects.randomised, to find its controls", True)
    values = study.data.subjects.arms if study.data else None
    if values and (values.treatments.keys() != arms.keys() or (arms and values.treatment)):
        cause = f"expected 'treatments' with just the keys of trial.treatments ({', '.join(arms) or 'none'})"
        yield Fault(("data", "subjects", "arms"), cause, absence=True)


def _check_endpoint(study: Study, key: str) -> Faults:
    spec, at, keys = study.endpoints[key], ("endpoints", key), [PRIMARY, *study.endpoints]
    if key == PRIMARY:
        yield Fault(at, "'primary' is the key of the block 'endpoint'; choose another")
    given = spec.given_keys() & {"measure", "benefit", "outcome", *DEFINING_KEYS}
    if spec.same_as:
        yield from keys_of_kind(given, at, "an endpoint with 'same_as'", (), ())
        yield from _known(spec.same_as, keys, "endpoint", (*at, "same_as"))
        chain = lineage(study, key)
        if (last := study.endpoints.get(chain[-1])) and last.same_as == key:
            yield Fault((*at, "same_as"), f"this goes round in a loop: {' to '.join([*chain, key])}")
    else:
        yield from keys_of_kind(given, at, "an endpoint", ("measure", "benefit"), ("outcome", *DEFINING_KEYS))
    if spec.outcome and not study.data:
        yield Fault((*at, "outcome"), "this needs data.subjects", absence=True)
    if spec.component_of:
        yield from _known(spec.component_of, keys, "endpoint", (*at, "component_of"))
        if spec.role != "component" or (spec.component_of in keys and role_of(study, spec.component_of) == "component"):
            yield Fault((*at, "component_of"), "this is for 'role: component', and names an endpoint that is not one")
    if spec.design.spend_with:
        yield from _known(spec.design.spend_with, keys, "endpoint", (*at, "design", "spend_with"))


def _check_look(study: Study, look: LookSpec, index: int) -> Faults:
    at = ("looks", index)
    finished = {key for past in study.looks[:index] for key, result in past.endpoints.items() if result.final}
    gone = {arm for past in study.looks[:index] for arm in past.dropped}
    results: list[tuple[str, Location, ResultSpec]] = [(PRIMARY, at, look)]
    for key, entry in look.endpoints.items():
        results.append((key, (*at, "endpoints", key), entry))
        yield from _check_entry(study, key, entry, (*at, "endpoints", key))
    for key, place, result in results:
        if key in finished and not result.is_from_data:
            yield Fault(place, "this endpoint had its last analysis at an earlier look, marked 'final: true'")
        yield from _check_results_by_arm(study, look, result, place, gone)
    for factor, levels in look.subgroups.items():
        for name, level in levels.items():
            yield from _check_results_by_arm(study, look, level, (*at, "subgroups", factor, name), gone)
    yield from _check_dropped(study, look, (*at, "dropped"), gone)


def _check_entry(study: Study, key: str, entry: EndpointResult, at: Location) -> Faults:
    yield from _known(key, [PRIMARY, *study.endpoints], "endpoint", at)
    if key == PRIMARY and entry.given_keys() - {"final", "skip"}:
        yield Fault(at, "the primary endpoint's result goes directly under the look; here, only 'final' or 'skip'")
    if entry.skip and entry.given_keys() - {"skip"}:
        yield Fault(at, "an endpoint that is skipped takes nothing else")


def _check_results_by_arm(study: Study, look: LookSpec, result: ResultSpec, at: Location, gone: set[str]) -> Faults:
    arms = study.trial.treatments
    if arms and result.given_keys() & {"estimate", "se", "ci", "level", "p", "treatment", *HELD_AT}:
        yield Fault(at, "with several treatments, give each one's result or size under 'treatments'")
    if arms and result.control and not any(given.given_keys() - HELD_AT for given in result.treatments.values()):
        yield Fault(at, "control's summary needs those of the 'treatments'", absence=True)
    for key in result.treatments:
        place = (*at, "treatments", key)
        yield from _known(key, arms, "arm in trial.treatments", place)
        if key in gone and not look.final:
            yield Fault(place, "this arm was dropped at an earlier look; only the final look can follow it up")
        opened = arms[key].opened if key in arms else None
        if opened and look.cutoff and look.cutoff < opened:
            yield Fault(place, "this arm had not opened by the look's cut-off")


def _check_dropped(study: Study, look: LookSpec, at: Location, gone: set[str]) -> Faults:
    arms = study.trial.treatments
    for key in look.dropped:
        yield from _known(key, arms, "arm in trial.treatments", at)
        if key in gone or look.final:
            yield Fault(at, f"{key!r} cannot be dropped after its last analysis")
    if look.dropped and arms.keys() <= {*gone, *look.dropped} and look.decision != "stop":
        yield Fault(at, "no treatment would be left; record 'decision: stop'")


def check_testing(study: Study) -> Faults:
    """For a trial whose shape is sound."""
    for key, spec in study.endpoints.items():
        at, lender = ("endpoints", key, "design"), lender_of(study, key)
        if lender and (lender == key or lender_of(study, lender)):
            yield Fault((*at, "spend_with"), "expected another endpoint, which spends by its own information")
        elif lender and spec.role == "primary" and spec.design.size is None and not spec.design.spend_with:
            yield Fault(at, "a monitored primary endpoint needs its 'size', an 'alternative' or 'spend_with'", True)
        elif lender and spec.design.harm and spec.design.harm.spends and not has_own_size(study, lender):
            cause = f"this rule spends alpha by the share of a planned size; give 'size' here, or for {lender!r}"
            yield Fault((*at, "harm"), cause, absence=True)
    yield from _check_results_are_given(study)
    yield from _check_names(study, study.design.stop_needs, ("design", "stop_needs"))
    if study.design.is_open_ended:
        yield from _check_open_ended(study)
    elif study.design.multiplicity:
        yield from _check_procedure(study, study.design.multiplicity)


def _check_results_are_given(study: Study) -> Faults:
    analysed = {
        look.number or number
        for question in questions(study)
        for number, look in enumerate(narrowed(study, question).looks, 1)
    }
    for index, look in enumerate(study.looks):
        for key, result in look.endpoints.items():
            if key == PRIMARY or look.result or result.skip or not result.is_from_data:
                continue
            shares_a_result = study.endpoints[key].same_as and not study.endpoints[key].population
            if not (shares_a_result or outcome_of(study, key)):
                cause = "give an 'estimate' or summaries, or the endpoint's 'outcome'"
                yield Fault(("looks", index, "endpoints", key), cause, absence=True)
        if index + 1 not in analysed and look.review != "safety" and not look.result:
            cause = "this look has no result for any endpoint, and no data to cut one from"
            if not look.final:
                cause += "; if it is for conduct and safety alone, say 'review: safety'"
            yield Fault(("looks", index), cause, absence=True)


def _check_open_ended(study: Study) -> Faults:
    if study.design.multiplicity:
        yield Fault(_AT, "sharing alpha needs a maximum size; give design.size, or an 'alternative'", absence=True)
    for key, spec in study.endpoints.items():
        at: Location = ("endpoints", key, "design")
        design = narrowed(study, Question(key, next(iter(study.treatment_arms)))).design
        if spec.design.spend_with:
            yield Fault((*at, "spend_with"), "in a trial with no maximum size, each endpoint has its own information")
        elif design.efficacy and not (spec.design.efficacy or design.is_open_ended):
            cause = "the primary endpoint's rule is for no maximum size; with a plan, this one needs its own 'efficacy'"
            yield Fault(at, cause, absence=True)
        elif not design.is_open_ended and len(design.timing) == 1:
            yield from check_open_ended_harm(design, (*at, "harm"))


def _check_names(study: Study, names: Iterable[str], at: Location) -> Faults:
    choices = [str(question) if len(study.treatment_arms) > 1 else question.endpoint for question in questions(study)]
    seen = set[Question]()
    for name in names:
        if (question := hypothesis(study, name)) is None:
            yield from _known(name, choices, "hypothesis", at)
        elif question in seen:
            yield Fault(at, f"{name!r} is named twice")
        else:
            seen.add(question)


def _check_procedure(study: Study, spec: Multiplicity) -> Faults:
    given = {key for key in spec.given_keys() - {"procedure"} if getattr(spec, key)}
    faults = list(keys_of_kind(given, _AT, f"the {spec.procedure} procedure", *_PROCEDURE_KEYS[spec.procedure]))
    for key in ("hypotheses", "weights", "passes"):
        faults += _check_names(study, getattr(spec, key), (*_AT, key))
    for name, row in spec.passes.items():
        faults += _check_names(study, row, (*_AT, "passes", name))
    yield from faults
    if spec.procedure == "dunnett" and len(study.treatment_arms) < 2:
        yield Fault((*_AT, "procedure"), "Dunnett's boundaries are for two or more trial.treatments", absence=True)
    try:
        graph = None if faults else graph_of(study)
    except DesignError as error:
        yield Fault((*_AT, "weights" if sum(spec.weights.values()) > 1 + 1e-9 else "passes"), str(error))
        return
    for name in graph.hypotheses if graph else ():
        if graph and graph.most_weight(name) < 1e-9:
            yield Fault(_AT, f"no alpha can ever reach {name}; give it a weight, or pass some to it")
    tested = [question for question in questions(study) if graph and str(question) in graph.hypotheses]
    for question in (*tested, *under_dunnett(study)):
        yield from _check_hypothesis(study, question)


def _check_sizes_for_boundaries(study: Study, question: Question) -> Faults:
    looks = narrowed(study, question).looks
    if all(look.final for look in looks):
        return
    for look in looks:
        if look.estimate is not None and look.size is None and not look.review:
            cause = f"the boundaries of {question.endpoint} are set by each look's 'size', which is missing here"
            yield Fault(("looks", (look.number or 1) - 1), cause, absence=True)


def _check_hypothesis(study: Study, question: Question) -> Faults:
    design, own = narrowed(study, question).design, study.endpoints.get(question.endpoint)
    at: Location = ("endpoints", question.endpoint, "design") if own else ("design",)
    measure = scale_of(study, question.endpoint).measure
    if own and own.design.given_keys() & {"alpha", "sides"}:
        yield Fault(at, "this hypothesis gets its alpha from design.multiplicity, so takes no 'alpha' or 'sides'")
    if design.efficacy and not design.efficacy.follows_alpha and not study.design.passes_whole_alpha:
        cause = "unless the procedure is a fixed_sequence, the rule must follow from alpha: "
        cause += "spending, unified or haybittle_peto"
        yield Fault((*at, "efficacy"), cause)
    elif design.efficacy and measure.arms == 1:
        yield Fault((*at, "efficacy"), "in a multiplicity procedure, a single arm can have no efficacy rule")
    elif design.efficacy and not design.size and measure.unit_variance(design) is None:
        yield from _check_sizes_for_boundaries(study, question)
    if design.futility and design.futility.binding:
        yield Fault((*at, "futility", "binding"), "in a multiplicity procedure, futility cannot be binding")
    if own and not design.efficacy and study.design.efficacy:
        yield Fault(at, "the primary endpoint's efficacy rule cannot be shared; give this one its own", absence=True)
