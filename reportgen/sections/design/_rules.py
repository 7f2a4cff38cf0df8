"""A stopping rule and its terms of art in plain words, and the figures that every kind of rule shares."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from reportgen.analysis import PlannedComparison, PlannedTrial
from reportgen.blocks import Figure, Note
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import GREY, Pen, canvas, legend_height
from reportgen.sections._axes import axis_name, chance_axis, effect_axis, favours, number_axis, swatch
from reportgen.sections._views import words_of
from reportgen.sections._words import Words, level_name
from reportgen.stats import Array
from reportgen.trial import FutilitySpec, PriorSpec, RuleSpec

_FUNCTIONS = {
    "obrien_fleming": "O'Brien-Fleming type",
    "pocock": "Pocock type",
    "power": "power family, exponent {}",
    "hwang_shih_decani": "Hwang-Shih-DeCani, gamma {}",
}
_SHAPES = {1.0: " (O'Brien-Fleming)", 0.5: " (Pocock)"}
Curve = tuple[str, Pen, Array, Array]
FIXED_DESIGN = Pen(GREY, (0, (4, 2)), "")


def futility_note(each: PlannedComparison) -> str:
    return "The futility rule is taken to be obeyed." if each.plan.spec.futility else ""


def _prior_in_words(each: PlannedComparison, prior: PriorSpec) -> str:
    words = words_of(each)
    if prior.a and prior.b:
        beta = f"a Beta({fmt.as_given(prior.a)}, {fmt.as_given(prior.b)}) prior"
        if words.scale.measure.splits_events:
            return f"{beta} on the share of the events with {words.treatment}, at equal exposure"
        return beta if words.one_arm else f"{beta} on each arm"
    if prior.handicap is not None:
        handicap = each.plan.handicap if prior.handicap == "calibrate" else prior.handicap
        solved = ", solved to give the stated alpha" if prior.handicap == "calibrate" else ""
        return f"the {prior.family} prior with a handicap of {fmt.significant(handicap)}{solved}"
    if prior.centre is not None and (prior.sd or prior.size):
        weight = f"the weight of {words.size(prior.size or 0)}"
        spread = f"standard deviation {fmt.as_given(prior.sd)}" if prior.sd else weight
        return f"a normal prior centred on {words.given(prior.centre)}, with {spread}"
    return f"{'a' if prior.family in ('mixture', 'lump') else 'the'} {prior.family} prior"


def _by_look(rule: RuleSpec, shown: Callable[[float], str]) -> str:
    *earlier, last = rule.probabilities
    if len(set(rule.probabilities)) == 1:
        return shown(last)
    if len(set(earlier)) == 1 and rule.rule == "posterior" and not isinstance(rule, FutilitySpec):
        return f"{shown(earlier[0])} at an interim look, or {shown(last)} at the final analysis,"
    return f"{fmt.listed([shown(value) for value in rule.probabilities])} at successive looks"


def _rule_on_z(each: PlannedComparison, rule: RuleSpec) -> str:
    bounds = rule.z if isinstance(rule.z, tuple) else (rule.z or 3.0,)
    values = fmt.listed([fmt.as_given(z) for z in bounds])
    if rule.rule == "haybittle_peto":
        final = "adjusted" if rule.adjust_final else "at the nominal level"
        return f"the Haybittle-Peto rule (z of {values}, with the final test {final})"
    if each.plan.is_open_ended and rule is each.plan.spec.efficacy:
        return f"a fixed boundary (z of {values} at every interim look, with the final test at the nominal level)"
    return f"fixed boundaries (z of {values})"


def _rule_on_a_chance(each: PlannedComparison, rule: RuleSpec) -> str:
    words = words_of(each)
    verb = "falls to" if isinstance(rule, FutilitySpec) else "reaches"
    reaches = f"{verb} {_by_look(rule, level_name)}"
    if rule.prior:
        aim = words.success_noun if rule.beyond is None else f"an effect better than {words.given(rule.beyond)}"
        posterior = f"posterior chance of {aim}"
        chance = posterior if rule.rule == "posterior" else "predictive chance of final success"
        return f"a rule met when the {chance} {reaches} under {_prior_in_words(each, rule.prior)}"
    assumed = f"the {rule.effect}" if isinstance(rule.effect, str) else f"an effect of {words.given(rule.effect)}"
    return f"a rule met when conditional power under {assumed} {reaches}"


def accrual_rule_in_words(each: PlannedComparison) -> str | None:
    if (rule := each.plan.spec.stop_accrual) is None:
        return None
    return (
        "Accrual stops at an interim test if the predictive chance of success with those enrolled reaches "
        f"{level_name(rule.probability)} under {_prior_in_words(each, rule.prior)}. The final test is then held when "
        "their outcomes are in."
    )


def _rule_name(each: PlannedComparison, rule: RuleSpec) -> str:
    if rule.function:
        error = "beta" if isinstance(rule, FutilitySpec) else "alpha"
        return f"{error} spending ({_FUNCTIONS[rule.function].format(fmt.as_given(rule.parameter or 0))})"
    if rule.shape is not None:
        return f"the unified family with shape {fmt.as_given(rule.shape)}{_SHAPES.get(rule.shape, '')}"
    if rule.events:
        return f"fixed counts ({fmt.listed([str(count) for count in rule.events])} events)"
    if rule.rule == "repeated_test":
        return f"a repeated exact test of the alternative at {_by_look(rule, fmt.as_given)}"
    if rule.rule in ("haybittle_peto", "fixed"):
        return _rule_on_z(each, rule)
    return _rule_on_a_chance(each, rule)


def rule_in_words(each: PlannedComparison, rule: RuleSpec) -> str:
    text = _rule_name(each, rule)
    if rule.at:
        looks = ["the final analysis" if look == "final" else f"look {look}" for look in rule.at]
        text += f", at {fmt.listed(looks)} only"
    if isinstance(rule, FutilitySpec):
        text += ", binding" if rule.binding else ", not binding"
        if rule.beta:
            text += f", with beta {fmt.as_given(rule.beta)}"
    return text


def _explained(trial: PlannedTrial) -> Iterator[str]:
    specs = [each.plan.spec for each in trial.as_planned]
    rules = [rule for spec in specs for rule in (spec.efficacy, spec.futility) if rule]
    rules += [spec.harm.mirrored_rule for spec in specs if spec.harm and spec.harm.mirrored_rule]
    yield (
        "The null value is the effect that the trial sets out to rule out, and the alternative is the one hoped for. "
        "The type I error, or alpha, is the chance of a false claim if the null value is true. Power is the chance of "
        "success if the alternative is true."
    )
    if any(len(spec.timing) > 1 for spec in specs):
        yield "Information is how much of the planned evidence is in."
    if any(rule.function for rule in rules):
        yield "Spending shares a chance of error among the looks: alpha for a false claim, beta for a missed effect."
    if any(rule.shape is not None and not rule.function for rule in rules):
        yield "In the unified family of boundaries, the larger the shape, the harder it is to stop early."
    bindings = {spec.futility.binding for spec in specs if spec.futility}
    if True in bindings:
        yield (
            "A futility rule is binding if the type I error was worked out on the footing that the trial stops when "
            "it is met. The committee may still go on, but the chance of a false claim is then higher than stated."
        )
    if False in bindings:
        yield "If a futility rule is not binding, the trial may go on past it without raising the stated type I error."


def terms_note(trial: PlannedTrial) -> Note:
    return Note(" ".join(_explained(trial)), "Terms.")


def look_name(index: int, count: int) -> str:
    return "Final" if index == count - 1 else f"Look {index + 1}"


def power_and_size_figure(words: Words, effects: Array, curves: Sequence[Curve], with_size: bool) -> str:
    """Each curve is a name, a style, the power and the expected size."""
    top = legend_height([name for name, *_ in curves]) + 0.12 if len(curves) > 1 else 0.12
    with canvas(top + 2.65) as page:
        panels = [page.axes(0.6, top, 2.58 if with_size else 5.85, 2.0)]
        chance_axis(panels[0], "Power")
        if with_size:
            panels.append(page.axes(3.9, top, 2.58, 2.0))
            number_axis(panels[1], "y", (0, 1.05 * max(size.max() for *_, size in curves)), f"Expected {words.unit}")
            panels[1].grid(axis="y")
        for _, style, *values in curves:
            for axes, value in zip(panels, values, strict=False):
                axes.plot(effects, value, **style.line)
        for axes in panels:
            effect_axis(axes, words, (effects[0], effects[-1]), label=axis_name(words, "true "), most=6)
            favours(axes, words)
        if len(curves) > 1:
            page.legend([(swatch(**style.line), name) for name, style, *_ in curves])
        return page.svg()


def stopping_figure(words: Words, effects: Array, stopping: Array) -> Figure:
    count = stopping.shape[1]
    shades = [(0.08 + 0.8 * part, 0.28 + 0.64 * part, 0.44 + 0.52 * part) for part in np.linspace(0, 1, count)]
    named = range(count) if count <= 8 else (0, count // 2, count - 1)
    names = [look_name(index, count) for index in named]
    top = legend_height(names) + 0.08
    with canvas(top + 2.35) as page:
        axes = page.plot(top=top, bottom=0.64)
        layers = axes.stackplot(
            effects, stopping.T, colors=shades, edgecolor="white", linewidth=0.5 if count <= 20 else 0.0
        )
        chance_axis(axes, "Chance of ending there")
        effect_axis(axes, words, (effects[0], effects[-1]), label=axis_name(words, "true "))
        favours(axes, words)
        page.legend([(layers[index], name) for index, name in zip(named, names, strict=True)])
        svg = page.svg()
    caption = f"The analysis at which the trial ends, against the true {words.measure}. Darker bands are earlier looks."
    return Figure(caption, "Stacked chances of ending at each analysis, for each true effect.", svg, "stopping-figure")
