"""What must hold between the keys of a prior."""

from collections.abc import Iterable
from itertools import pairwise

from reportgen.trial._design_spec import DesignSpec
from reportgen.trial._fields import Fault, Faults, keys_of_kind
from reportgen.trial._prior_spec import Evidence, PriorSpec
from reportgen.trial._scale import Scale
from reportgen.trial._stated_effects import Stated
from reportgen.trial._yaml import Location

# For each family, the keys that it needs and those that it may have.
_PRIOR_KEYS = {
    "reference": ((), ()),
    "normal": (("centre",), ("sd", "size", "beyond", "tail", "lower", "upper", "scale", "baseline")),
    "lump": (("centre",), ("scale", "baseline")),
    "mixture": (("components",), ()),
    "elicited": (("edges", "experts"), ("scale", "baseline", "pooling")),
    "earlier_trials": (("trials",), ("heterogeneity", "discount", "robust")),
    "beta": (("a", "b"), ()),
    "sceptical": ((), ("tail", "handicap")),
    "enthusiastic": ((), ("tail", "handicap")),
}


def has_variance(design: DesignSpec, scale: Scale) -> bool:
    return not scale.measure.planning_key or getattr(design, scale.measure.planning_key) is not None


def check_effect(value: float | None, at: Location, scale: Scale) -> Faults:
    if value is not None and (objection := scale.objection(value)):
        yield Fault(at, objection)


def check_prior(
    prior: PriorSpec, at: Location, design: DesignSpec, scale: Scale, may_calibrate: bool = False
) -> Faults:
    given = prior._given() - {"family", "source", "prespecified"}
    if "components" in at[-2:-1]:
        given -= {"weight"}
    yield from keys_of_kind(given, at, f"the {prior.family} family", *_PRIOR_KEYS[prior.family])
    yield from _check_stated(prior, at, scale)
    yield from _check_components(prior, at, design, scale)
    yield from _check_experts(prior, at)
    for name, trial in (prior.trials or {}).items():
        yield from check_evidence(trial, (*at, "trials", name), design, scale)
    if prior.trials and prior.heterogeneity is None and not scale.measure.is_ratio:
        cause = "give 'heterogeneity': on this scale, how far the true effects of trials might plausibly spread"
        yield Fault(at, cause, absence=True)
    if prior.family == "beta" and scale.measure.splits_events:
        if "components" in at[-2:-1]:
            yield Fault((*at, "family"), "a beta prior on the split of events cannot be part of a mixture")
        elif min(prior.a or 1, prior.b or 1) < 0.01:
            yield Fault(at, "for the split of events, expected 'a' and 'b' of at least 0.01")
    elif prior.family == "beta" and not scale.measure.takes_beta_prior:
        cause = f"a beta prior is for a binary outcome, not for the {scale.measure.label}"
        yield Fault((*at, "family"), cause + " unless design.test is 'exact'" * scale.measure.has_exact_test)
    if scale.measure.arms == 1 and prior.family not in ("beta", "reference", "sceptical", "enthusiastic", "mixture"):
        cause = "for one arm, expected a beta, reference, sceptical or enthusiastic prior, or a mixture of betas"
        yield Fault((*at, "family"), cause)
    key = scale.measure.planning_key
    if given & {"size", "handicap"} and not has_variance(design, scale):
        cause = f"a weight in patients needs design.{key}; give that, or a normal prior with 'sd'"
        yield Fault(at, cause, absence=True)
    spread = given & {"sd", "size", "beyond", "tail"}
    if prior.family == "normal" and spread not in ({"sd"}, {"size"}, {"beyond", "tail"}):
        yield Fault(at, "give one of 'sd' and 'size', or 'beyond' with its 'tail'", absence=True)
    if (prior.tail or 0) >= 0.5:
        yield Fault((*at, "tail"), "expected a tail probability below 0.5")
    if prior.family in ("sceptical", "enthusiastic"):
        if {"tail", "handicap"} <= given:
            yield Fault(at, "give 'tail' or 'handicap', not both")
        if design.alternative is None and (prior.family == "enthusiastic" or prior.handicap is None):
            yield Fault(at, f"this {prior.family} prior is set from design.alternative, which is missing", absence=True)
        elif design.alternative is None and design.size is None:
            yield Fault(at, "a handicap is a share of design.size, which is missing", absence=True)
        if prior.handicap == "calibrate" and not (
            may_calibrate
            and prior.family == "sceptical"
            and scale.measure.arms == 2
            and not scale.measure.splits_events
        ):
            yield Fault((*at, "handicap"), "'calibrate' is for the sceptical prior of a posterior efficacy rule")


def check_gains(values: Iterable[tuple[Location, float | None]], baseline: float | None, scale: Scale) -> Faults:
    for at, value in values:
        if baseline and not scale.measure.takes_survival_gain:
            yield Fault(at[:-1], f"a gain in survival does not translate to the {scale.measure.label}")
        elif value is not None and (objection := Stated(scale, baseline).objection(value)):
            yield Fault(at, objection)


def _check_stated(prior: PriorSpec, at: Location, scale: Scale) -> Faults:
    if (prior.scale == "survival_gain") != (prior.baseline is not None):
        yield Fault(at, "'scale: survival_gain' and 'baseline' go together", absence=True)
        return
    values: list[tuple[Location, float | None]] = [
        ((*at, key), getattr(prior, key)) for key in ("centre", "beyond", "lower", "upper")
    ]
    values += [((*at, "edges"), edge) for edge in prior.edges or ()]
    values += [
        ((*at, "experts", name), end)
        for name, expert in (prior.experts or {}).items()
        for end in expert.equivalence or ()
    ]
    yield from check_gains(values, prior.baseline, scale)
    if prior.lower is not None and prior.upper is not None and prior.lower >= prior.upper:
        yield Fault((*at, "upper"), f"the range is empty: expected 'upper' above 'lower' ({prior.lower:g})")
    if prior.beyond is not None and prior.beyond == prior.centre:
        yield Fault((*at, "beyond"), "expected a value other than the centre")


def _check_components(prior: PriorSpec, at: Location, design: DesignSpec, scale: Scale) -> Faults:
    parts = prior.components or ()
    for index, part in enumerate(parts):
        here = (*at, "components", index)
        yield from check_prior(part, here, design, scale)
        if part.weight is None:
            yield Fault(here, "a component needs a 'weight'", absence=True)
        if part.family == "reference" or ((prior._on_rates or scale.measure.arms == 1) and part.family != "beta"):
            yield Fault(here, "a mixture's components must be proper priors, and either all betas or none")
    total = sum(part.weight or 0 for part in parts)
    if parts and all(part.weight is not None for part in parts) and abs(total - 1) > 0.0011:
        yield Fault((*at, "components"), f"expected weights that add up to 1; they add up to {total:g}")


def _check_experts(prior: PriorSpec, at: Location) -> Faults:
    if prior.edges and any(later <= earlier for earlier, later in pairwise(prior.edges)):
        yield Fault((*at, "edges"), "expected rising edges")
    for name, expert in (prior.experts or {}).items():
        here, total = (*at, "experts", name), sum(expert.percentages)
        if prior.edges and len(expert.percentages) != len(prior.edges) - 1:
            yield Fault(
                here,
                f"expected a percentage for each of the {len(prior.edges) - 1} bins; found {len(expert.percentages)}",
            )
        if abs(total - 100) > 0.11:
            yield Fault(here, f"expected percentages that add up to 100; they add up to {total:g}")
        if expert.equivalence and expert.equivalence[0] > expert.equivalence[1]:
            yield Fault(here, "expected the lower value of the range of equivalence first")


def check_evidence(evidence: Evidence, at: Location, design: DesignSpec, scale: Scale) -> Faults:
    for value in (evidence.estimate, *(evidence.ci or ())):
        yield from check_effect(value, at, scale)
    key = scale.measure.planning_key
    sized = evidence.size and has_variance(design, scale)
    if (evidence.se and evidence.ci) or not (evidence.se or evidence.ci or sized):
        yield Fault(at, f"give one of 'se', 'ci' and 'size'{f' with design.{key}' if key else ''}", absence=True)
    if evidence.ci and not evidence.ci[0] < evidence.estimate < evidence.ci[1]:
        cause = f"expected an interval, lower end first, that contains the estimate {evidence.estimate:g}"
        yield Fault((*at, "ci"), cause)
