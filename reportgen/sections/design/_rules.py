"""A stopping rule in words."""

from collections.abc import Callable

from reportgen.analysis._planned import PlannedTrial
from reportgen.blocks import _format as fmt
from reportgen.sections._views import words_of
from reportgen.sections._words import level_name
from reportgen.trial._design_spec import FutilitySpec, RuleSpec
from reportgen.trial._prior_spec import PriorSpec

_FUNCTIONS = {
    "obrien_fleming": "O'Brien-Fleming type",
    "pocock": "Pocock type",
    "power": "power family, exponent {}",
    "hwang_shih_decani": "Hwang-Shih-DeCani, gamma {}",
}
_SHAPES = {1.0: " (O'Brien-Fleming)", 0.5: " (Pocock)"}


def futility_note(subject: PlannedTrial) -> str:
    return "The futility rule is taken to be obeyed." if subject.plan.spec.futility else ""


def _prior_in_words(subject: PlannedTrial, prior: PriorSpec) -> str:
    words = words_of(subject)
    if prior.a and prior.b:
        beta = f"a Beta({fmt.as_given(prior.a)}, {fmt.as_given(prior.b)}) prior"
        if words.scale.measure.splits_events:
            return f"{beta} on the share of the events with {words.treatment}, at equal exposure"
        return beta if words.one_arm else f"{beta} on each arm"
    if prior.handicap is not None:
        handicap = subject.plan.handicap if prior.handicap == "calibrate" else prior.handicap
        solved = ", solved to give the stated alpha" if prior.handicap == "calibrate" else ""
        return f"the {prior.family} prior with a handicap of {fmt.significant(handicap)}{solved}"
    if prior.centre is not None and (prior.sd or prior.size):
        weight = f"the weight of {words.size(prior.size or 0)}"
        spread = f"standard deviation {fmt.as_given(prior.sd)}" if prior.sd else weight
        return f"a normal prior centred on {words.given(prior.centre)}, with {spread}"
    return f"{'a' if prior.family in ('mixture', 'lump') else 'the'} {prior.family} prior"


def _by_look(rule: RuleSpec, shown: Callable[[float], str]) -> str:
    *earlier, last = rule._probabilities
    if len(set(rule._probabilities)) == 1:
        return shown(last)
    if len(set(earlier)) == 1 and rule.rule == "posterior" and not isinstance(rule, FutilitySpec):
        return f"{shown(earlier[0])} at an interim look, or {shown(last)} at the final analysis,"
    return f"{fmt.listed([shown(value) for value in rule._probabilities])} at successive looks"


def rule_in_words(subject: PlannedTrial, rule: RuleSpec) -> str:
    words, futility = words_of(subject), isinstance(rule, FutilitySpec)
    reaches = f"{'falls to' if futility else 'reaches'} {_by_look(rule, level_name)}"
    values = fmt.listed([fmt.as_given(z) for z in (rule.z if isinstance(rule.z, tuple) else (rule.z or 3.0,))])
    if rule.function:
        function = _FUNCTIONS[rule.function].format(fmt.as_given(rule.parameter or 0))
        text = f"{'beta' if futility else 'alpha'} spending ({function})"
    elif rule.shape is not None:
        text = f"the unified family with shape {fmt.as_given(rule.shape)}{_SHAPES.get(rule.shape, '')}"
    elif rule.rule == "haybittle_peto":
        final = "adjusted" if rule.adjust_final else "at the nominal level"
        text = f"the Haybittle-Peto rule (z of {values}, with the final test {final})"
    elif rule.events:
        text = f"fixed counts ({fmt.listed([str(count) for count in rule.events])} events)"
    elif rule.rule == "repeated_test":
        text = f"a repeated exact test of the alternative at {_by_look(rule, fmt.as_given)}"
    elif rule.rule == "fixed" and subject.plan.is_open_ended and rule is subject.plan.spec.efficacy:
        text = f"a fixed boundary (z of {values} at every interim look, with the final test at the nominal level)"
    elif rule.rule == "fixed":
        text = f"fixed boundaries (z of {values})"
    elif rule.prior:
        posterior = f"posterior chance of {words.success_noun}"
        chance = posterior if rule.rule == "posterior" else "predictive chance of final success"
        text = f"a rule met when the {chance} {reaches} under {_prior_in_words(subject, rule.prior)}"
    else:
        assumed = f"the {rule.effect}" if isinstance(rule.effect, str) else f"an effect of {words.given(rule.effect)}"
        text = f"a rule met when conditional power under {assumed} {reaches}"
    if rule.at:
        looks = ["the final analysis" if look == "final" else f"look {look}" for look in rule.at]
        text += f", at {fmt.listed(looks)} only"
    if isinstance(rule, FutilitySpec):
        text += ", binding" if rule.binding else ", not binding"
        if rule.beta:
            text += f", with beta {fmt.as_given(rule.beta)}"
    return text
