"""What must hold between the keys of the design block, and what an exact test or an ordered scale needs."""

from itertools import pairwise

from reportgen.trial._check_priors import check_effect, check_prior, has_variance
from reportgen.trial._design_spec import Candidate, DesignSpec, FutilitySpec, HarmSpec, RuleSpec
from reportgen.trial._model import Study
from reportgen.trial._plan import with_candidate
from reportgen.trial._scale import Scale
from reportgen.trial._schema import Fault, Faults, keys_of_kind
from reportgen.trial._yaml import Location

# For each rule, the keys that it needs and those that it may have.
_RULE_KEYS = {
    "spending": (("function",), ("parameter", "beta")),
    "unified": (("shape",), ("beta",)),
    "haybittle_peto": ((), ("z", "adjust_final")),
    "fixed": ((), ("z", "events", "beta")),
    "repeated_test": (("probability",), ()),
    "posterior": (("probability", "prior"), ("beyond", "beta")),
    "predictive": (("probability", "prior"), ("beta",)),
    "conditional_power": (("probability",), ("effect", "beta")),
}
_AT = ("design", "test")
# Shares rounded to whole percentages need not add up exactly.
_ROUNDING = 0.0201


def check_error_rates(design: DesignSpec) -> Faults:
    """The checks that need no effect scale."""
    if (design.alpha is None) != (design.sides is None):
        given = "sides" if design.alpha is None else "alpha"
        yield Fault(("design", given), "give both 'alpha' and 'sides', or neither for one-sided 0.025", absence=True)
    alpha = design.alpha or 0.025
    if not 1e-12 <= alpha / (design.sides or 1) < 0.5:
        yield Fault(("design", "alpha"), f"expected between 1e-12 and 0.5 for each side; found {alpha:g}")
    if design.power is not None and design.power <= alpha:
        yield Fault(("design", "power"), f"expected a power above alpha ({alpha:g}); found {design.power:g}")
    if design.accrual and design.accrual.end <= design.accrual.start:
        yield Fault(("design", "accrual", "end"), "expected a date after 'start'")
    timings = {("design", "candidates", name): other.timing for name, other in design.candidates.items()}
    for at, timing in ({("design",): design.timing} | timings).items():
        if timing and (timing[-1] != 1 or any(later <= earlier for earlier, later in pairwise(timing))):
            yield Fault((*at, "timing"), "expected rising information fractions that end in 1")


def check_design(design: DesignSpec, scale: Scale, *, borrows_timing: bool = False) -> Faults:
    measure = scale.measure
    yield from _check_alternative(design, scale, ("design", "alternative"))
    yield from _check_planning_keys(design, ("design",), scale)
    yield from _check_recruitment(design, scale)
    yield from _check_scenarios(design, scale)
    if design.dispersion is not None and not measure.events_recur:
        yield Fault(("design", "dispersion"), f"the design of a trial on the {measure.label} does not use 'dispersion'")
    is_open_ended = design.is_open_ended and not borrows_timing
    if design.information == "statistical" and not is_open_ended:
        yield from _check_precision(design, scale)
    if is_open_ended:
        yield from _check_open_ended(design, scale)
    else:
        yield from _check_monitoring(design, ("design",), scale, needs_size=not borrows_timing)
    if design.harm:
        yield from _check_harm(design.harm, design, scale, needs_size=not borrows_timing)
    for name, candidate in design.candidates.items():
        yield from _check_candidate(candidate, ("design", "candidates", name), design, scale)


def _check_planning_keys(spec: DesignSpec | Candidate, at: Location, scale: Scale) -> Faults:
    for key in ("control_rate", "control_shares", "sd"):
        if getattr(spec, key, None) is not None and key != scale.measure.planning_key:
            yield _unused((*at, key), scale)


def _unused(at: Location, scale: Scale) -> Fault:
    return Fault(at, f"the design of a trial on the {scale.measure.label} does not use '{at[-1]}'")


def _check_candidate(candidate: Candidate, at: Location, design: DesignSpec, scale: Scale) -> Faults:
    changed = with_candidate(design, candidate)
    yield from _check_planning_keys(candidate, at, scale)
    if candidate.alternative is not None or candidate.control_rate:
        key = "control_rate" if candidate.alternative is None else "alternative"
        yield from _check_alternative(changed, scale, (*at, key))
    if candidate.power and candidate.power <= (alpha := design.alpha or 0.025):
        yield Fault((*at, "power"), f"expected a power above alpha ({alpha:g}); found {candidate.power:g}")
    if candidate.allocation and scale.measure.arms == 1:
        yield _unused((*at, "allocation"), scale)
    yield from _check_monitoring(changed, at, scale)


def _check_recruitment(design: DesignSpec, scale: Scale) -> Faults:
    measure, at = scale.measure, ("design", "control_events")
    if design.adherence and measure.arms == 1:
        yield Fault(("design", "adherence"), "a single arm has no other arm to fare as; allow for it in 'alternative'")
    if design.assessed_after is not None and measure.size_counts_events:
        yield _unused(("design", "assessed_after"), scale)
    if (events := design.control_events) is None:
        return
    if not measure.size_counts_events:
        yield _unused(at, scale)
    elif design.alternative is None:
        yield Fault(at, "give design.alternative, which sets the events on treatment", absence=True)
    elif events >= 1 and not measure.events_recur:
        yield Fault(at, f"expected the share of controls who will have the event, below 1; found {events:g}")


def _check_scenarios(design: DesignSpec, scale: Scale) -> Faults:
    """A value that cannot be is no fault: its rows say so."""
    at, key = ("design", "scenarios"), scale.measure.planning_key
    for given in design.scenarios:
        if given in ("control_rate", "sd") and given != key:
            yield _unused((*at, given), scale)
    if design.scenarios and (design.alternative is None or not has_variance(design, scale)):
        needed = f"'alternative' and '{key}'" if key else "'alternative'"
        yield Fault(at, f"scenarios vary a plan, so give the design its own {needed}", absence=True)


def _check_alternative(design: DesignSpec, scale: Scale, at: Location) -> Faults:
    alternative, measure = design.alternative, scale.measure
    if alternative is None:
        return
    if objection := scale.objection(alternative):
        yield Fault(at, objection)
        return
    if scale.internal(alternative) <= 0:
        side, benefit = ("above", "higher") if scale.sign > 0 else ("below", "lower")
        cause = f"expected a value {side} the null value {scale.null_value:g}, since endpoint.benefit is '{benefit}'"
        yield Fault(at, f"{cause}; {alternative:g} is not on the side of benefit")
    if measure.arms == 2 and measure.planning_key == "control_rate" and design.control_rate is not None:
        rate = measure.treatment_rate(design.control_rate, alternative)
        if not 0 < rate < 1:
            cause = f"with this control_rate it means a rate of {rate:g} on treatment; expected between 0 and 1"
            yield Fault(at, cause)


def _check_open_ended(design: DesignSpec, scale: Scale) -> Faults:
    rule, at = design.efficacy, ("design", "efficacy")
    assert rule is not None
    if scale.measure.arms == 1:
        yield Fault(("design",), "a single arm needs 'size', or an 'alternative' to solve it from", absence=True)
        return
    remedy = "give 'size', or an 'alternative' to solve it from"
    if rule.at or isinstance(rule.z, tuple):
        cause = f"with no maximum size, one z holds at every look; for others, {remedy}"
        yield Fault((*at, "at" if rule.at else "z"), cause, absence=True)
    else:
        yield from _check_rule(rule, at, design, scale)
    for key in ("futility", "power", "candidates"):
        if getattr(design, key):
            yield Fault(("design", key), f"a trial with no maximum size can have no '{key}'; {remedy}", absence=True)
    yield from check_open_ended_harm(design, ("design", "harm"))


def check_open_ended_harm(design: DesignSpec, at: Location) -> Faults:
    if design.harm and (design.harm.at or design.harm.adjust_final or design.harm.rule == "fixed"):
        cause = "with no maximum size, the rule for harm is case_split, or haybittle_peto with only its 'z' and 'alpha'"
        yield Fault(at, cause, absence=True)


def _check_precision(design: DesignSpec, scale: Scale) -> Faults:
    at, key = ("design", "information"), scale.measure.planning_key
    if scale.measure.arms == 1:
        yield Fault(at, "a single arm is monitored on its counts, so it spends by size")
    elif not has_variance(design, scale) and None in (design.size, design.alternative):
        either = f"'{key}', or " if key else ""
        yield Fault(at, f"the planned precision is not known; give {either}both 'size' and 'alternative'", absence=True)


def _check_harm(harm: HarmSpec, design: DesignSpec, scale: Scale, *, needs_size: bool) -> Faults:
    at, measure = ("design", "harm"), scale.measure
    if measure.arms == 1:
        yield Fault(at, "a rule for harm compares two arms; for a single arm, give the endpoint a 'futility' rule")
    elif (mirrored := harm.mirrored_rule) is None:
        yield from keys_of_kind(harm.given_keys() - {"rule"}, at, "a case_split rule", ("probability",), ())
        if not (measure.size_counts_events or measure.rates):
            yield Fault((*at, "rule"), f"the {measure.label} has no cases to split; use another rule")
    elif harm.z is not None and not _on_one_side(harm.z if isinstance(harm.z, tuple) else (harm.z,)):
        yield Fault((*at, "z"), "expected values that are all below 0, or all written without their minus sign")
    elif harm.rule == "fixed" and harm.z is None:
        yield Fault(at, "a fixed rule needs 'z'", absence=True)
    else:
        yield from _check_rule(mirrored, at, design, scale)
        can_solve = design.alternative is not None and has_variance(design, scale)
        if harm.spends and needs_size and not (design.size or can_solve):
            yield Fault(at, "this rule spends alpha by the share of the planned size, so give design.size", True)


def _on_one_side(values: tuple[float, ...]) -> bool:
    return all(value < 0 for value in values) or all(value > 0 for value in values)


def _check_monitoring(design: DesignSpec, at: Location, scale: Scale, *, needs_size: bool = True) -> Faults:
    if needs_size and design.size is None and (design.efficacy or design.futility or design.power or design.candidates):
        if design.alternative is None:
            yield Fault(at, "give 'size', or an 'alternative' to solve it from", absence=True)
        elif not has_variance(design, scale):
            yield Fault(at, f"give 'size', or '{scale.measure.planning_key}' so that it can be solved", absence=True)
    for key, rule in (("efficacy", design.efficacy), ("futility", design.futility)):
        if rule is not None:
            yield from _check_rule(rule, (*at, key), design, scale)


def _check_rule(rule: RuleSpec, at: Location, design: DesignSpec, scale: Scale) -> Faults:
    needed, allowed = _RULE_KEYS[rule.rule]
    yield from keys_of_kind(rule.given_keys() - {"rule", "at", "binding"}, at, f"a {rule.rule} rule", needed, allowed)
    is_futility, looks = isinstance(rule, FutilitySpec), len(design.timing)
    if rule.function is not None and (rule.parameter is None) == (rule.function in ("power", "hwang_shih_decani")):
        verb = "needs a" if rule.parameter is None else "takes no"
        yield Fault((*at, "function"), f"the {rule.function} function {verb} 'parameter'", absence=True)
    if rule.function == "power" and rule.parameter is not None and rule.parameter <= 0:
        yield Fault((*at, "parameter"), "expected an exponent above 0")
    numbers = [looks if look == "final" else look for look in rule.at or range(1, looks + 1)]
    if max(numbers) > looks or any(later <= earlier for earlier, later in pairwise(numbers)):
        yield Fault((*at, "at"), f"expected looks in order, from 1 to {looks} as in 'timing', or 'final'", absence=True)
    if rule.rule == "fixed" and (rule.z is None) == (rule.events is None):
        yield Fault(at, "a fixed rule needs 'z' or, for one arm, 'events'", absence=True)
    if rule.events:
        yield from _check_counts(rule.events, numbers, (*at, "events"), design, scale)
    if rule.rule == "repeated_test" and not (is_futility and scale.measure.arms == 1 and design.alternative):
        cause = "a repeated_test rule is for futility in a single arm, and needs design.alternative"
        yield Fault(at, cause, absence=True)
    if rule.rule == "haybittle_peto" and (is_futility or isinstance(rule.z, tuple)):
        yield Fault(at, "a haybittle_peto rule is for efficacy and has one z; otherwise use a fixed rule")
    interims = sum(number < looks for number in numbers)
    yield from _check_critical_values(rule, at, interims)
    yield from _check_probabilities(rule, at, interims, scale)
    if rule.rule == "posterior" and not is_futility and rule.probability and min(rule.probabilities) <= 0.5:
        yield Fault((*at, "probability"), "expected the chance of benefit that stops the trial, above 0.5")
    yield from _check_effect_and_prior(rule, at, design, scale)
    if rule.rule == "posterior" and rule.beyond is not None:
        yield from _check_beyond(rule, rule.beyond, (*at, "beyond"), design, scale)


def _check_beyond(rule: RuleSpec, beyond: float, at: Location, design: DesignSpec, scale: Scale) -> Faults:
    if objection := scale.objection(beyond):
        yield Fault(at, objection)
    elif scale.internal(beyond) < 0 and not isinstance(rule, FutilitySpec):
        cause = f"expected an effect at least as good as the null value, {scale.null_value:g}"
        yield Fault(at, f"{cause}; for a margin of non-inferiority, give design.null_value")
    elif scale.measure.arms == 2 and not has_variance(design, scale):
        yield Fault(at, f"this needs design.{scale.measure.planning_key}", absence=True)
    if rule.prior and rule.prior.handicap == "calibrate":
        yield Fault(at, "a handicap is calibrated for a rule on the null value; give the handicap as a number")
    if rule.prior and rule.prior.family == "beta" and scale.measure.rates:
        yield Fault(at, "a beta prior on each of two arms is for a rule on the null value; give a normal prior")


def _check_counts(counts: tuple[int, ...], looks: list[int], at: Location, design: DesignSpec, scale: Scale) -> Faults:
    if design.size is None or (scale.measure.arms == 2 and not scale.measure.splits_events):
        cause = "counts are for a single arm with a design.size, or for an exact test of the split of events"
        yield Fault(at, cause, absence=True)
        return
    sizes = {look: share * design.size for look, share in enumerate(design.timing, 1)}
    if any(look in sizes and count > sizes[look] + 0.5 for count, look in zip(counts, looks, strict=False)):
        yield Fault(at, "expected no more events than there are patients at each look")


def _check_effect_and_prior(rule: RuleSpec, at: Location, design: DesignSpec, scale: Scale) -> Faults:
    if isinstance(rule.effect, float):
        yield from check_effect(rule.effect, (*at, "effect"), scale)
    elif rule.rule == "conditional_power" and rule.effect == "alternative" and design.alternative is None:
        yield Fault(at, "give design.alternative, or the 'effect' that conditional power assumes", absence=True)
    on_effects = rule.rule == "conditional_power" and rule.effect not in ("null", "trend")
    if (on_effects or (rule.prior and rule.prior.family != "reference")) and not has_variance(design, scale):
        yield Fault(at, f"this rule needs design.{scale.measure.planning_key}", absence=True)
    elif rule.prior is not None:
        calibrates = rule.rule == "posterior" and not isinstance(rule, FutilitySpec)
        yield from check_prior(rule.prior, (*at, "prior"), design, scale, may_calibrate=calibrates)


def _check_probabilities(rule: RuleSpec, at: Location, interims: int, scale: Scale) -> Faults:
    if not isinstance(rule.probability, tuple):
        return
    at, found = (*at, "probability"), len(rule.probability)
    ends = rule.rule == "posterior" and not isinstance(rule, FutilitySpec)
    if found != interims + ends:
        looks = "each interim look where it applies" + (" and the final analysis" if ends else "")
        yield Fault(at, f"expected one value, or one for {looks}, {interims + ends} in all; found {found}", True)
    if rule.prior and rule.one_probability is None:
        if rule.prior.handicap == "calibrate":
            yield Fault(at, "a handicap is calibrated for one probability at every look; give one, or the handicap")
        if rule.prior.family == "beta" and scale.measure.rates:
            yield Fault(at, "a beta prior on each of two arms takes one probability; give one, or a normal prior")


def _check_critical_values(rule: RuleSpec, at: Location, interims: int) -> Faults:
    if (written := rule.events or rule.z) is None:
        return
    values, is_futility = written if isinstance(written, tuple) else (written,), isinstance(rule, FutilitySpec)
    if not is_futility and not rule.events and any(value <= 0 for value in values):
        yield Fault((*at, "z"), "expected values above 0: every z is positive for benefit")
    if rule.rule == "fixed" and len(values) not in (interims + 1, interims + (not is_futility)):
        looks = "each interim look where it applies" + ("" if is_futility else " and the final analysis")
        cause = f"expected a value for {looks}, {interims + (not is_futility)} in all; found {len(values)}"
        yield Fault((*at, "events" if rule.events else "z"), cause, absence=True)


def check_exact(study: Study, scale: Scale) -> Faults:
    design, measure, outcome = study.design, scale.measure, study.outcome_spec
    if study.endpoint.as_efficacy and not (measure.has_efficacy and scale.sign < 0):
        cause = "efficacy is one minus a ratio of rates, hazards or risks, for an endpoint where lower is better"
        yield Fault(("endpoint", "as_efficacy"), cause)
    if design.test is None or measure.arms == 1:
        return
    if not measure.has_exact_test:
        cause = "an exact test is for a binary outcome, or for a rate ratio with no model of its own"
        yield Fault(_AT, f"{cause}; leave it out for this {measure.label}")
        return
    if outcome and (outcome.strata or outcome.adjust_for or outcome.test == "model"):
        yield Fault(_AT, "an exact test takes no 'strata', 'adjust_for' or 'test: model'; leave out those, or this")
    if study.endpoint.interval:
        yield Fault(("endpoint", "interval"), "an exact test has its own interval; leave out this, or design.test")
    for index, look in enumerate(study.looks):
        if look.estimate is not None:
            yield Fault(("looks", index, "estimate"), "an exact test needs each arm's counts, in place of an estimate")
    if measure.splits_events:
        yield from _check_split(study)
    elif scale.no_effect:
        yield Fault(_AT, "Fisher's test is of no effect, so it takes no margin; leave this out for the score test")


def _check_split(study: Study) -> Faults:
    design, whole = study.design, study.whole
    own = whole.endpoints.get(study.question.endpoint)
    if design.sides == 2 and not design.harm and (design.size or design.alternative):
        cause = "a design on the split of events is one-sided; give 'sides: 1' with half the alpha, and a 'harm' rule"
        yield Fault(_AT, f"{cause} for the other side")
    if (design.dispersion or 1) > 1:
        yield Fault(_AT, "overdispersed events do not split binomially; leave out this, or 'dispersion'")
    if design.information == "statistical":
        yield Fault(_AT, "the split of events is monitored by their number; leave out this, or 'information'")
    if (whole.design.multiplicity and not whole.design.passes_whole_alpha) or (own and own.design.spend_with):
        cause = "boundaries on the split of events cannot follow 'spend_with', or any procedure but a fixed_sequence"
        yield Fault(_AT, f"{cause}; leave this out for the score test")


def _value(level: str) -> str | float:
    try:
        return float(level)
    except ValueError:
        return level.casefold()


def check_levels(study: Study) -> Faults:
    levels, shares = study.endpoint.levels, study.design.control_shares
    if len(levels) < 2:
        if "levels" in study.endpoint.given_keys():
            yield Fault(("endpoint", "levels"), "expected a list of at least two levels, in order")
        return
    values = list(map(_value, levels))
    for place, level in enumerate(levels):
        if values[place] in values[:place]:
            yield Fault(("endpoint", "levels"), f"the level {level!r} is given twice")
    each = f"expected one for each of the endpoint's {len(levels)} levels"
    if shares:
        at = ("design", "control_shares")
        if len(shares) != len(levels):
            yield Fault(at, f"{each}; found {len(shares)}")
        elif abs(sum(shares) - 1) > _ROUNDING:
            yield Fault(at, f"expected shares that add up to 1; these come to {sum(shares):g}")
        elif sum(share > 0 for share in shares) < 2:
            yield Fault(at, "expected patients at two levels or more")
    yield from _check_counts_by_level(study, each)


def _check_counts_by_level(study: Study, expected: str) -> Faults:
    for index, look in enumerate(study.looks):
        for name, arm in (("control", look.control), ("treatment", look.treatment)):
            if arm is None or arm.counts is None:
                continue
            if len(arm.counts) != len(study.endpoint.levels):
                yield Fault(("looks", index, name, "counts"), f"{expected}, with 0 for an empty one")
            elif arm.n != sum(arm.counts):
                yield Fault(("looks", index, name, "n"), "expected the sum of 'counts'; correct it, or leave it out")
