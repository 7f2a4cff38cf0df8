"""What must hold between the keys of a prior, and of the interpretation block."""

from reportgen.trial._design_spec import DesignSpec
from reportgen.trial._fields import Fault, Faults, keys_of_kind
from reportgen.trial._interpretation_spec import InterpretationSpec
from reportgen.trial._prior_spec import PriorSpec
from reportgen.trial._scale import Scale
from reportgen.trial._yaml import Location

# For each family, the keys that it needs and those that it may have.
_PRIOR_KEYS = {
    "reference": ((), ()),
    "normal": (("centre",), ("sd", "size")),
    "beta": (("a", "b"), ()),
    "sceptical": ((), ("tail", "handicap")),
    "enthusiastic": ((), ("tail", "handicap")),
}


def check_effect(value: float | None, at: Location, scale: Scale) -> Faults:
    if value is not None and (objection := scale.objection(value)):
        yield Fault(at, objection)


def check_prior(
    prior: PriorSpec, at: Location, design: DesignSpec, scale: Scale, may_calibrate: bool = False
) -> Faults:
    given = prior._given() - {"family", "source", "prespecified"}
    yield from keys_of_kind(given, at, f"the {prior.family} family", *_PRIOR_KEYS[prior.family])
    yield from check_effect(prior.centre, (*at, "centre"), scale)
    if prior.family == "beta" and scale.measure.outcome != "binary":
        yield Fault((*at, "family"), f"a beta prior is for a binary outcome, not for the {scale.measure.label}")
    if scale.measure.arms == 1 and prior.family not in ("beta", "reference", "sceptical", "enthusiastic", "mixture"):
        yield Fault(
            (*at, "family"),
            "for one arm, expected a beta, reference, sceptical or enthusiastic prior, or a mixture of betas",
        )
    key = scale.measure.planning_key
    if given & {"size", "handicap"} and key and getattr(design, key) is None:
        yield Fault(
            at, f"a weight in patients needs design.{key}; give that, or a normal prior with 'sd'", absence=True
        )
    if prior.family == "normal" and len(given & {"sd", "size"}) != 1:
        yield Fault(at, "give one of 'sd' and 'size'", absence=True)
    if prior.family in ("sceptical", "enthusiastic"):
        if {"tail", "handicap"} <= given:
            yield Fault(at, "give 'tail' or 'handicap', not both")
        if (prior.tail or 0) >= 0.5:
            yield Fault((*at, "tail"), "expected a tail probability below 0.5")
        if design.alternative is None and (prior.family == "enthusiastic" or prior.handicap is None):
            yield Fault(at, f"this {prior.family} prior is set from design.alternative, which is missing", absence=True)
        elif design.alternative is None and design.size is None:
            yield Fault(at, "a handicap is a share of design.size, which is missing", absence=True)
        if prior.handicap == "calibrate" and not (
            may_calibrate and prior.family == "sceptical" and scale.measure.arms == 2
        ):
            yield Fault((*at, "handicap"), "'calibrate' is for the sceptical prior of a posterior efficacy rule")


def check_interpretation(spec: InterpretationSpec, design: DesignSpec, scale: Scale) -> Faults:
    at = ("interpretation",)
    for key, values in (("equivalence", spec.equivalence or ()), ("thresholds", spec.thresholds)):
        for index, value in enumerate(values):
            yield from check_effect(value, (*at, key, index), scale)
    if spec.equivalence and spec.equivalence[0] > spec.equivalence[1]:
        yield Fault((*at, "equivalence"), "expected the lower value first")
    for name, prior in (spec.priors or {}).items():
        yield from check_prior(prior, (*at, "priors", name), design, scale)
