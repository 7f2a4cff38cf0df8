"""What must hold between the keys of the interpretation block."""

from reportgen._text import suggestion
from reportgen.trial._check_priors import check_effect, check_evidence, check_gains, check_prior
from reportgen.trial._fields import Fault, Faults
from reportgen.trial._interpretation_spec import StatedRange
from reportgen.trial._model import Trial
from reportgen.trial._prior_spec import PriorSpec
from reportgen.trial._priors import default_priors
from reportgen.trial._scale import Scale
from reportgen.trial._stated import experts_range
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
    for key in ("external", "partition", "contamination"):
        if getattr(spec, key) and scale.measure.arms == 1:
            yield Fault((*_AT, key), "this needs a normal likelihood, which a single arm does not use")
    for name, study in spec.external.items():
        yield from check_evidence(study, (*_AT, "external", name), design, scale)
    if spec.external and any(prior._on_rates for prior in priors.values()):
        yield Fault((*_AT, "external"), "an estimate cannot update a beta prior; use priors on the effect itself")
    if spec.partition:
        for value in spec.partition.effects:
            yield from check_effect(value, (*_AT, "partition", "effects"), scale)
        if spec.partition.likelihood == "cox" and not (
            scale.measure.outcome == "time" and trial.data and trial.data.outcome
        ):
            yield Fault(
                (*_AT, "partition", "likelihood"),
                "the Cox likelihood needs times to event in data.outcome",
                absence=True,
            )
    if spec.contamination:
        at = (*_AT, "contamination", "prior")
        yield from _check_named(spec.contamination.prior, priors, at)
        if (named := priors.get(spec.contamination.prior)) and (named.family == "reference" or named._on_rates):
            yield Fault(at, "expected a proper prior on the effect: not the reference prior, nor a beta")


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
                yield Fault(
                    at, f"no expert in the prior {written.prior!r} gives a range of 'equivalence'", absence=True
                )
        baseline = written.baseline
        written = written.survival_gain
    yield from check_gains((((*at, index), value) for index, value in enumerate(written or ())), baseline, scale)
    if written and written[0] > written[1]:
        yield Fault(at, "expected the lower value first")
