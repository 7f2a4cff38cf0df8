"""What an exact test, and speaking of efficacy in per cent, need of the rest of the trial file."""

from reportgen.trial._fields import Fault, Faults
from reportgen.trial._model import Study
from reportgen.trial._scale import Scale

_AT = ("design", "test")


def check_exact(study: Study, scale: Scale) -> Faults:
    design, measure, outcome = study.design, scale.measure, study._outcome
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
    design, whole = study.design, study._whole
    own = whole.endpoints.get(study._question.endpoint)
    if design.sides == 2 and not design.harm and (design.size or design.alternative):
        cause = "a design on the split of events is one-sided; give 'sides: 1' with half the alpha, and a 'harm' rule"
        yield Fault(_AT, f"{cause} for the other side")
    if (design.dispersion or 1) > 1:
        yield Fault(_AT, "overdispersed events do not split binomially; leave out this, or 'dispersion'")
    if design.information == "statistical":
        yield Fault(_AT, "the split of events is monitored by their number; leave out this, or 'information'")
    if whole.design.multiplicity or (own and own.design.spend_with):
        cause = "boundaries on the split of events cannot take alpha from 'multiplicity', or follow 'spend_with'"
        yield Fault(_AT, f"{cause}; leave this out for the score test")
