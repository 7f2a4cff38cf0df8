"""What must hold between the keys of a prior, and of the interpretation block."""

from collections.abc import Iterable
from itertools import pairwise

from reportgen._text import suggestion
from reportgen.trial._design_spec import DesignSpec, Evidence, PriorSpec
from reportgen.trial._model import Trial
from reportgen.trial._scale import Scale
from reportgen.trial._schema import Fault, Faults, keys_of_kind
from reportgen.trial._yaml import Location
from reportgen.trial.interpretation_spec import AbsoluteSpec, DecisionSpec, StatedRange
from reportgen.trial.priors import Stated, default_priors, experts_range, risk_link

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
    "pessimistic": ((), ("tail", "handicap")),
    "typical_trial": ((), ()),
}
_AT = ("interpretation",)


def has_variance(design: DesignSpec, scale: Scale) -> bool:
    return not scale.measure.planning_key or getattr(design, scale.measure.planning_key) is not None


def check_effect(value: float | None, at: Location, scale: Scale) -> Faults:
    if value is not None and (objection := scale.objection(value)):
        yield Fault(at, objection)


def check_prior(
    prior: PriorSpec, at: Location, design: DesignSpec, scale: Scale, may_calibrate: bool = False
) -> Faults:
    given = prior.given_keys() - {"family", "source", "prespecified"}
    if _is_component(at):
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
    if prior.family == "beta":
        yield from _check_beta(prior, at, scale)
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
    if prior.family == "typical_trial" and (_is_component(at) or at[0] != "interpretation"):
        cause = "this prior rests on the trial's final standard error, so it cannot be part of a rule or a mixture"
        yield Fault((*at, "family"), cause)
    if prior.is_set_from_design:
        yield from _check_set_from_design(prior, at, design)
        can_calibrate = prior.family == "sceptical" and scale.measure.arms == 2 and not scale.measure.splits_events
        if prior.handicap == "calibrate" and not (may_calibrate and can_calibrate):
            yield Fault((*at, "handicap"), "'calibrate' is for the sceptical prior of a posterior efficacy rule")


def _is_component(at: Location) -> bool:
    """Whether the prior at this place is part of a mixture."""
    return len(at) > 1 and at[-2] == "components"


def _check_beta(prior: PriorSpec, at: Location, scale: Scale) -> Faults:
    if scale.measure.splits_events:
        if _is_component(at):
            yield Fault((*at, "family"), "a beta prior on the split of events cannot be part of a mixture")
        elif min(prior.a or 1, prior.b or 1) < 0.01:
            yield Fault(at, "for the split of events, expected 'a' and 'b' of at least 0.01")
    elif not scale.measure.takes_beta_prior:
        cause = f"a beta prior is for a binary outcome, not for the {scale.measure.label}"
        if scale.measure.has_exact_test:
            cause += " unless design.test is 'exact'"
        yield Fault((*at, "family"), cause)


def _check_set_from_design(prior: PriorSpec, at: Location, design: DesignSpec) -> Faults:
    """For a sceptical, an enthusiastic or a pessimistic prior."""
    if {"tail", "handicap"} <= prior.given_keys():
        yield Fault(at, "give 'tail' or 'handicap', not both")
    if design.alternative is not None:
        return
    if prior.needs_alternative:
        yield Fault(at, f"this {prior.family} prior is set from design.alternative, which is missing", absence=True)
    elif design.size is None:
        yield Fault(at, "a handicap is a share of design.size, which is missing", absence=True)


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
        if part.family == "reference" or ((prior.is_on_rates or scale.measure.arms == 1) and part.family != "beta"):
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


def check_interpretation(trial: Trial, scale: Scale) -> Faults:
    spec, design = trial.interpretation, trial.design
    priors = spec.priors or default_priors(design)
    yield from _check_range(spec.equivalence, priors, scale)
    for index, value in enumerate(spec.thresholds):
        yield from check_effect(value, (*_AT, "thresholds", index), scale)
    yield from _check_absolute(spec.absolute, scale)
    for name, prior in (spec.priors or {}).items():
        yield from check_prior(prior, (*_AT, "priors", name), design, scale)
    for key in ("external", "partition", "contamination", "decision"):
        if getattr(spec, key) and scale.measure.arms == 1:
            yield Fault((*_AT, key), "this needs a normal likelihood, which a single arm does not use")
    if spec.likelihood == "normal" and scale.measure.arms == 1:
        yield Fault((*_AT, "likelihood"), "a single arm always uses the binomial likelihood; remove this key")
    for name, study in spec.external.items():
        yield from check_evidence(study, (*_AT, "external", name), design, scale)
    if spec.external and any(prior.is_on_rates for prior in priors.values()):
        yield Fault((*_AT, "external"), "an estimate cannot update a beta prior; use priors on the effect itself")
    yield from _check_partition(trial, scale)
    if spec.contamination:
        at = (*_AT, "contamination", "prior")
        yield from _check_named(spec.contamination.prior, priors, at)
        if (named := priors.get(spec.contamination.prior)) and (named.family == "reference" or named.is_on_rates):
            yield Fault(at, "expected a proper prior on the effect: not the reference prior, nor a beta")
        elif named and named.family == "typical_trial":
            yield Fault(at, "expected a prior that is fixed before the trial; this one rests on its standard error")
    if spec.decision and scale.measure.arms == 2:
        yield from _check_decision(spec.decision, priors, trial, scale)


def _check_absolute(spec: AbsoluteSpec, scale: Scale) -> Faults:
    at = (*_AT, "absolute")
    if spec.given_keys() and risk_link(scale) is None:
        yield Fault(at, f"the {scale.measure.label} of this endpoint does not translate to a difference in risk")
    if spec.control_risk is not None and not 0 < spec.control_risk < 1:
        cause = f"expected a risk above 0 and below 1, such as 0.46 for 46%; found {spec.control_risk:g}"
        yield Fault((*at, "control_risk"), cause)
    for index, gain in enumerate(spec.gains):
        if not -1 < gain < 1:
            cause = f"expected a difference in risk between -1 and 1, such as 0.02 for 2 in 100; found {gain:g}"
            yield Fault((*at, "gains", index), cause)


def _check_partition(trial: Trial, scale: Scale) -> Faults:
    if (partition := trial.interpretation.partition) is None:
        return
    for value in partition.effects:
        yield from check_effect(value, (*_AT, "partition", "effects"), scale)
    has_hazards = scale.measure.is_timed and scale.measure.is_ratio
    if partition.likelihood == "cox" and not (has_hazards and trial.outcome_spec):
        cause = "the Cox likelihood needs times to event in data.outcome"
        yield Fault((*_AT, "partition", "likelihood"), cause, absence=True)


def _check_decision(spec: DecisionSpec, priors: dict[str, PriorSpec], trial: Trial, scale: Scale) -> Faults:
    at, measure = (*_AT, "decision"), scale.measure
    yield from _check_named(spec.prior, priors, (*at, "prior"))
    if named := priors.get(spec.prior):
        truncated = named.lower is not None or named.upper is not None
        if named.family == "reference":
            cause = "the reference prior is improper, so it has no expected gain; name a normal prior"
            yield Fault((*at, "prior"), cause)
        elif truncated or named.family not in ("normal", "sceptical", "enthusiastic", "pessimistic", "elicited"):
            found = "truncated" if truncated else f"of the {named.family} family"
            yield Fault((*at, "prior"), f"the decision analysis needs a normal prior, and {spec.prior!r} is {found}")
    if not has_variance(trial.design, scale):
        yield Fault(at, f"this needs a planning variance: give design.{measure.planning_key}", absence=True)
    if spec.patients_per_event and not measure.size_counts_events:
        yield Fault((*at, "patients_per_event"), f"the size for the {measure.label} counts patients already")
    if spec.max_size and spec.max_size < (least := 2 * spec.stages * (spec.compare_group_size or 1)):
        groups = "groups of compare_group_size" if spec.compare_group_size else "the smallest groups"
        yield Fault((*at, "max_size"), f"expected at least {least:,}, which {groups} need in two arms and all stages")
    if max(spec.gain_per_unit, spec.loss, spec.cost_per_stage) > 1e10 * spec.cost_per_patient:
        yield Fault((*at, "cost_per_patient"), "another price is over 1e10 times this one; give all in the same unit")


def _check_named(name: str, priors: dict[str, PriorSpec], at: Location) -> Faults:
    if name not in priors:
        yield Fault(at, f"there is no prior called {name!r}; {suggestion(name, priors)}", absence=True)


def _check_range(
    written: tuple[float, float] | StatedRange | None, priors: dict[str, PriorSpec], scale: Scale
) -> Faults:
    at, baseline = (*_AT, "equivalence"), None
    if isinstance(written, StatedRange):
        if written.given_keys() not in ({"prior"}, {"survival_gain", "baseline"}):
            yield Fault(at, "give 'survival_gain' with its 'baseline', or an elicited 'prior'", absence=True)
            return
        if written.prior:
            yield from _check_named(written.prior, priors, at)
            if written.prior in priors and experts_range(priors[written.prior]) is None:
                cause = f"no expert in the prior {written.prior!r} gives a range of 'equivalence'"
                yield Fault(at, cause, absence=True)
        baseline = written.baseline
        written = written.survival_gain
    yield from check_gains((((*at, index), value) for index, value in enumerate(written or ())), baseline, scale)
    if written and written[0] > written[1]:
        yield Fault(at, "expected the lower value first")
