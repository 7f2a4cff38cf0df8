"""What must hold between the keys of the interpretation block."""

from reportgen._text import suggestion
from reportgen.trial._check_priors import check_effect, check_evidence, check_gains, check_prior, has_variance
from reportgen.trial._fields import Fault, Faults
from reportgen.trial._interpretation_spec import DecisionSpec, StatedRange
from reportgen.trial._model import Trial
from reportgen.trial._prior_spec import PriorSpec
from reportgen.trial._priors import default_priors
from reportgen.trial._scale import Scale
from reportgen.trial._stated_effects import experts_range
from reportgen.trial._yaml import Location

_AT = ("interpretation",)


def check_interpretation(trial: Trial, scale: Scale) -> Faults:
    spec, design = trial.interpretation, trial.design
    priors = spec.priors or default_priors(design)
    yield from _check_range(spec.equivalence, priors, scale)
    for index, value in enumerate(spec.thresholds):
        yield from check_effect(value, (*_AT, "thresholds", index), scale)
    for name, prior in (spec.priors or {}).items():
        yield from check_prior(prior, (*_AT, "priors", name), design, scale)
    for key in ("external", "partition", "contamination", "decision"):
        if getattr(spec, key) and scale.measure.arms == 1:
            yield Fault((*_AT, key), "this needs a normal likelihood, which a single arm does not use")
    if spec.likelihood == "normal" and scale.measure.arms == 1:
        yield Fault((*_AT, "likelihood"), "a single arm always uses the binomial likelihood; remove this key")
    for name, study in spec.external.items():
        yield from check_evidence(study, (*_AT, "external", name), design, scale)
    if spec.external and any(prior._on_rates for prior in priors.values()):
        yield Fault((*_AT, "external"), "an estimate cannot update a beta prior; use priors on the effect itself")
    if spec.partition:
        for value in spec.partition.effects:
            yield from check_effect(value, (*_AT, "partition", "effects"), scale)
        has_hazards = scale.measure.is_timed and scale.measure.is_ratio
        if spec.partition.likelihood == "cox" and not (has_hazards and trial.data and trial.data.outcome):
            cause = "the Cox likelihood needs times to event in data.outcome"
            yield Fault((*_AT, "partition", "likelihood"), cause, absence=True)
    if spec.contamination:
        at = (*_AT, "contamination", "prior")
        yield from _check_named(spec.contamination.prior, priors, at)
        if (named := priors.get(spec.contamination.prior)) and (named.family == "reference" or named._on_rates):
            yield Fault(at, "expected a proper prior on the effect: not the reference prior, nor a beta")
    if spec.decision and scale.measure.arms == 2:
        yield from _check_decision(spec.decision, priors, trial, scale)


def _check_decision(spec: DecisionSpec, priors: dict[str, PriorSpec], trial: Trial, scale: Scale) -> Faults:
    at, measure = (*_AT, "decision"), scale.measure
    yield from _check_named(spec.prior, priors, (*at, "prior"))
    if named := priors.get(spec.prior):
        truncated = named.lower is not None or named.upper is not None
        if named.family == "reference":
            cause = "the reference prior is improper, so it has no expected gain; name a normal prior"
            yield Fault((*at, "prior"), cause)
        elif truncated or named.family not in ("normal", "sceptical", "enthusiastic", "elicited"):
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
        if written._given() not in ({"prior"}, {"survival_gain", "baseline"}):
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
