"""The plan in force after each amendment, and the amendments that cannot be made at the trial's level."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from reportgen.errors import InputError
from reportgen.trial._amendment_spec import AmendmentSpec
from reportgen.trial._check_design import check_design, check_error_rates
from reportgen.trial._design_spec import DesignSpec, TestSpec
from reportgen.trial._model import PRIMARY, Study
from reportgen.trial._narrowing import narrowed, scale_of
from reportgen.trial._plan import Plan, solve_design_block
from reportgen.trial._schema import Fault, Faults
from reportgen.trial._yaml import Location

SIZE_KEYS = frozenset(("sizes", "size", "timing"))
# They say what is tested, or how the looks already held are to be read.
FIXED_KEYS = ("alpha", "sides", "null_value", "test", "information", "allocation")


def _changed(design: DesignSpec, amendment: AmendmentSpec) -> DesignSpec:
    changes = {key: getattr(amendment.design, key) for key in amendment.design.given_keys()}
    if changes.keys() & SIZE_KEYS:
        changes.setdefault("sizes", None)
    return design.model_copy(update=changes)


def _differences(old: DesignSpec, new: DesignSpec) -> dict[str, Any]:
    return {key: getattr(new, key) for key in TestSpec.model_fields if getattr(new, key) != getattr(old, key)}


def as_amended(study: Study, count: int) -> Study:
    """As if the design after so many amendments had been there from the outset."""
    design = study.design
    for amendment in study.amendments[:count]:
        design = _changed(design, amendment)
    return study.model_copy(update={"design": design, "amendments": ()})


def in_force(plan: Plan) -> Plan:
    """From a comparison's plan at the outset to that of its last look. What it inherits is amended too."""
    study, whole = plan.study, plan.study.whole
    last = (study.looks[-1].number or len(study.looks)) if study.looks else len(whole.looks)
    for index, amendment in enumerate(whole.amendments):
        if amendment.after_look >= last:
            break
        old, whole = whole, whole.model_copy(update={"design": _changed(whole.design, amendment)})
        if changes := _differences(narrowed(old, study.question).design, narrowed(whole, study.question).design):
            try:
                solved = solve_design_block(study, plan.stated.model_copy(update=changes), ("design",))
            except InputError as error:
                at = ("amendments", index, "design")
                raise InputError(*(whole.problem_at(at, problem.cause) for problem in error.problems)) from None
            plan = replace(solved, before=plan, amendment=amendment)
    return plan


def check_amendments(study: Study) -> Faults:
    """For a trial that can be narrowed. No message quotes a size, which may tell of the effect."""
    design, is_weighted = study.design, False
    for index, amendment in enumerate(study.amendments):
        at: Location = ("amendments", index)
        yield from _check_place(study, index)
        old, design = design, _changed(design, amendment)
        if not (changes := _differences(old, design)):
            continue
        is_weighted = is_weighted or amendment.is_by_arm
        at_design = (*at, "design")
        faults = [*_check_keys(old, design, at_design, is_weighted=is_weighted), *_check_kind(study, amendment, at)]
        if is_weighted and changes.keys() <= SIZE_KEYS:
            faults += (Fault((*at, "knowledge"), cause) for cause in _against_weighting(study, old))
        yield from faults or _check_as_a_design(study, design, at_design)


def check_reestimation(study: Study) -> Faults:
    design, at = study.design, ("design", "reestimation")
    if (rule := design.reestimation) is None:
        return
    if design.size is None and design.alternative is None:
        yield Fault(at, "there is no size to raise; give 'size', or an 'alternative' to solve it from")
    if rule.at != len(design.timing) - 1:
        cause = f"expected the last interim test, of which the design has {len(design.timing) - 1}"
        yield Fault((*at, "at"), cause)
    if rule.promising[0] >= rule.promising[1]:
        yield Fault((*at, "promising"), "expected two conditional powers, the lower first")
    if rule.power <= rule.promising[0]:
        yield Fault((*at, "power"), "expected a power above the lower end of the promising zone")
    if design.size and rule.max_size <= design.size:
        yield Fault((*at, "max_size"), "expected a size above the planned one")
    yield from (Fault(at, cause) for cause in _against_weighting(study, design))


def _check_place(study: Study, index: int) -> Faults:
    amendment, at = study.amendments[index], ("amendments", index, "after_look")
    number = amendment.after_look
    if number > len(study.looks):
        yield Fault(at, f"there is no look {number}; the file has {len(study.looks)}", absence=True)
    elif any(look.final or look.decision == "stop" for look in study.looks[:number]):
        yield Fault(at, f"the trial had ended by look {number}, so its plan cannot be amended after it")
    elif index and number < study.amendments[index - 1].after_look:
        yield Fault(at, "expected the amendments in the order in which they were made")
    elif amendment.date and number and (cutoff := study.looks[number - 1].cutoff) and amendment.date < cutoff:
        yield Fault(("amendments", index, "date"), f"expected a date on or after the cut-off of look {number}")


def _check_keys(old: DesignSpec, new: DesignSpec, at: Location, *, is_weighted: bool) -> Faults:
    for key in _differences(old, new):
        if key in ("alpha", "sides"):
            if (new.alpha or 0.025, new.sides or 1) != (old.alpha or 0.025, old.sides or 1):
                yield Fault((*at, key), "alpha and its sides cannot be amended: the error already spent is part of it")
        elif key in FIXED_KEYS:
            yield Fault((*at, key), f"'{key}' cannot be amended, since the looks already held rest on it")
        elif is_weighted and key not in SIZE_KEYS:
            yield Fault((*at, key), "once the results by arm are known, only the sizes may change")
    if is_weighted and len(new.timing) != len(old.timing):
        yield Fault(at, "once the results by arm are known, the number of tests cannot change; give a size for each")
    if old.harm and new.harm != old.harm and not (new.harm and new.harm.mirrored_rule and old.harm.mirrored_rule):
        yield Fault((*at, "harm"), "a case_split rule is applied to every case from the first, so cannot be amended")
    if old.harm and new.harm and (new.harm.alpha or 0.025) != (old.harm.alpha or 0.025):
        yield Fault((*at, "harm"), "the alpha of a rule for harm cannot be amended")
    if new.harm and not old.harm:
        yield Fault((*at, "harm"), "an amendment cannot add a rule for harm to the primary endpoint")
    if bool(old.futility and old.futility.binding) != bool(new.futility and new.futility.binding):
        yield Fault((*at, "futility"), "an amendment cannot change whether futility is binding")


def _check_kind(study: Study, amendment: AmendmentSpec, at: Location) -> Faults:
    procedure, rule = study.design.multiplicity, amendment.design.efficacy
    if study.design.is_open_ended:
        yield Fault((*at, "design"), "a design with no maximum size cannot be amended at a known level")
    elif procedure and procedure.procedure == "dunnett":
        yield Fault((*at, "design"), "Dunnett's boundaries cannot be kept at their level through an amendment")
    elif study.design.size is None and study.design.alternative is None:
        yield Fault((*at, "design"), "the looks held had no planned size; give the one at the outset as design.size")
    elif scale_of(study, PRIMARY).measure.arms == 1 and amendment.knowledge == "pooled":
        cause = "a single arm's pooled data are its result, so its level holds only for an amendment made 'outside'"
        yield Fault((*at, "knowledge"), cause)
    elif amendment.is_by_arm and not amendment.after_look:
        yield Fault((*at, "knowledge"), "before the first look there are no results by arm")
    elif procedure and rule and rule.rule not in ("spending", "unified", "haybittle_peto"):
        cause = "in a multiplicity procedure an amended rule must be spending, unified or haybittle_peto"
        yield Fault((*at, "design", "efficacy"), cause)


def _against_weighting(study: Study, design: DesignSpec) -> Iterator[str]:
    measure = scale_of(study, PRIMARY).measure
    rules = [rule for rule in (design.efficacy, design.futility) if rule]
    is_tested = (each.role == "primary" or each.design.efficacy for each in study.endpoints.values())
    obstacles = {
        "a rule in counts, as for a single arm or a split of events": measure.arms == 1 or measure.splits_events,
        "a rule with a beta prior": any(rule.prior and rule.prior.is_on_rates for rule in rules),
        "a multiplicity procedure, or a second endpoint that is tested": design.multiplicity or any(is_tested),
        "a rule for harm on the primary endpoint": design.harm and design.harm.mirrored_rule,
    }
    for name, is_there in obstacles.items():
        if is_there:
            yield f"a size set from the results by arm needs the weighted test, which cannot be made with {name}"


def _check_as_a_design(study: Study, design: DesignSpec, at: Location) -> Faults:
    amended = study.model_copy(update={"design": design.model_copy(update={"candidates": {}})})
    for fault in (*check_error_rates(amended.design), *check_design(amended.design, scale_of(amended, PRIMARY))):
        yield fault._replace(location=(*at, *fault.location[1:]))
