"""A design in counts (one arm, the split of events, or two binary arms): boundaries and exact characteristics."""

from collections.abc import Sequence

import numpy as np

from reportgen.analysis import FutilityCutOff, PlannedComparison, PlannedTrial, planned_events
from reportgen.blocks import Block, Figure, Finding, Group, Row, Table, needs
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import TREATMENT, canvas
from reportgen.sections._axes import number_axis, padded
from reportgen.sections._views import words_of
from reportgen.sections._words import Words, level_name
from reportgen.sections.design._procedure import for_each_primary
from reportgen.sections.design._rules import (
    FIXED_DESIGN,
    Curve,
    futility_note,
    look_name,
    power_and_size_figure,
    rule_in_words,
    stopping_figure,
)
from reportgen.stats.predictive import CountPlan


def count_phrase(words: Words, events: int | None, kind: str) -> str:
    if events is None:
        return fmt.ABSENT
    return f"{events} or {'more' if (kind == 'efficacy') == (words.scale.sign > 0) else 'fewer'}"


def count_heading(words: Words) -> str:
    return "With the event" if words.one_arm else f"With {words.treatment}"


def planned_effect(plan: CountPlan, look: int, kind: str) -> float | None:
    """What the count that just stops would be seen as."""
    if planned_events(plan, look, kind) is None:
        return None
    return plan.effect_of(getattr(plan.planned, kind)[look] / plan.sizes[look])


def _stopping_cell(words: Words, plan: CountPlan, look: int, kind: str) -> str:
    phrase, effect = count_phrase(words, planned_events(plan, look, kind), kind), planned_effect(plan, look, kind)
    return f"{phrase} ({words.effect(effect)})" if plan.is_split and effect is not None else phrase


def success_sentence(words: Words, plan: CountPlan) -> str:
    needed = count_phrase(words, planned_events(plan, -1, "efficacy"), "efficacy")
    if plan.is_split:
        return f"The trial succeeds if {needed} of its {plan.size:,} events are with {words.treatment}."
    return f"The trial succeeds if {needed} of its {plan.size:,} patients have the event."


def boundaries(each: PlannedComparison, plan: CountPlan) -> Block:
    words, looks, spent = words_of(each), range(len(plan.sizes)), plan.alpha_spent
    rows = [
        [
            look_name(look, len(looks)),
            plan.sizes[look],
            *(_stopping_cell(words, plan, look, kind) for kind in ("futility", "efficacy")),
            fmt.probability(spent[look], 4) if spent[look] else "0",
        ]
        for look in looks
    ]
    counted, notes = "patients with the event", ["The error is exact and cumulative."]
    if plan.is_split:
        counted = f"events with {words.treatment}"
        notes.append(
            f"In brackets, the {words.measure} that would then be seen. The counts take the time at risk to follow "
            "the allocation; at a look they are set afresh from the events and the time at risk observed."
        )
    return Group(
        Finding(success_sentence(words, plan)) if not each.kind.has_looks else None,
        Table(
            f"The boundaries as planned, in numbers of {counted}.",
            ["Analysis", fmt.capitalised(plan.unit), "Stop for futility", "Stop for efficacy", "Type I error spent"],
            rows,
            notes,
            key="planned-boundaries",
        ),
    )


def effect_grid(plan: CountPlan) -> np.ndarray:
    if plan.is_split:
        far = max(1.6 * (plan.target or 0), 4.5 / np.sqrt(plan.null * (1 - plan.null) * plan.size))
        return np.linspace(-0.4 * far, far, 101)
    far = max(1.6 * ((plan.alternative or 0) - plan.null), 4.5 * np.sqrt(plan.null * (1 - plan.null) / plan.size))
    return np.linspace(max(-0.4 * far, -plan.null), min(far, 1 - plan.null), 101)


def operating_characteristics(each: PlannedComparison, plan: CountPlan) -> Block:
    words, effects = words_of(each), effect_grid(plan)
    rates = plan.success_rates(effects)
    crossing = plan.planned.crossing(rates)
    sequential = bool(crossing.stopping_early.any())
    curves: list[Curve] = [("This design", TREATMENT, crossing.power, crossing.expected_fraction * plan.size)]
    if sequential:
        sizes = np.full(len(rates), float(plan.size))
        curves.append(("With no early stopping", FIXED_DESIGN, plan.fixed_power(rates), sizes))
    target = plan.effect_of(plan.alternative) if plan.alternative else effects[-1] / 1.6
    chosen = [effect for effect in (0.0, target / 2, target, 1.25 * target) if plan.is_split or plan.null + effect <= 1]
    at = plan.planned.crossing([plan.success_rate(effect) for effect in chosen])
    rows = [
        Row(["Chance of success", *map(fmt.percent, at.power)], "strong"),
        Row([f"Expected {plan.unit}", *(fmt.number(size, 1) for size in at.expected_fraction * plan.size)], "strong"),
    ]
    for kind in ("futility", "efficacy"):
        rows += [
            Row([f"Stops for {kind} at {size} {plan.unit}", *map(fmt.percent, getattr(at, kind)[:, look])])
            for look, size in enumerate(plan.sizes[:-1])
            if planned_events(plan, look, kind) is not None
        ]
    truth = words.measure if plan.is_split else "rate"
    caption = f"Exact power{' and expected size' if sequential else ''} against the true {truth}."
    return Group(
        Figure(caption, caption, power_and_size_figure(words, effects, curves, sequential), "power-figure"),
        stopping_figure(words, effects, crossing.stopping) if sequential else None,
        Table(
            f"What the design does at selected true {'effects' if plan.is_split else 'rates'}, exactly.",
            [f"True {truth}", *map(words.effect, chosen)],
            rows,
            [futility_note(each)],
            key="operating-table",
        ),
    )


@needs("a rule for futility in counts, with a cut-off to vary")
def futility_trade_off(subject: PlannedTrial) -> Block:
    """For a design in counts: how the futility cut-off trades power against expected size."""
    return for_each_primary(subject, _trade_off)


def _cut_off_name(cut_off: FutilityCutOff) -> str:
    return level_name(cut_off.probability) if cut_off.probability else "No rule"


def _trade_off_figure(words: Words, plan: CountPlan, cut_offs: Sequence[FutilityCutOff], varied: str) -> Figure:
    sizes = [cut_off.expected_size_null for cut_off in cut_offs]
    powers = [100 * cut_off.power for cut_off in cut_offs]
    with canvas(2.4) as page:
        axes = page.plot()
        axes.plot(sizes, powers, **TREATMENT.line, marker="o")
        for place, cut_off in enumerate(cut_offs):
            if place == 0 or abs(sizes[place] - sizes[place - 1]) > 0.06 * np.ptp(sizes):
                point = sizes[place], powers[place]
                axes.annotate(_cut_off_name(cut_off), point, (5, -10), textcoords="offset points", size=8)
        number_axis(axes, "x", padded(sizes, 0.12), f"Expected {plan.unit} under {words.null_name}")
        number_axis(axes, "y", padded(powers, 0.15), "Power (%)")
        axes.grid()
        svg = page.svg()
    caption = (
        f"Power against expected size for each cut-off of {varied}. A higher cut-off saves "
        f"{'time' if plan.is_split else 'patients'} when the treatment fails, and costs power when it works."
    )
    return Figure(caption, "Power falls with expected size as the cut-off rises.", svg, "trade-off-figure")


def _trade_off(each: PlannedComparison) -> Block:
    plan, rule, cut_offs = each.plan.counts, each.plan.spec.futility, each.futility_cut_offs
    if plan is None or not cut_offs:
        return Group()
    own = rule.one_probability if rule else None
    varied, notes = "a predictive futility rule with a uniform prior, which this design does not have", []
    if rule and rule.probability:
        varied = "the design's futility rule"
        notes = [f"In bold: {rule_in_words(each, rule)}."] if own else ["Each row has one cut-off at every look."]
    rows = []
    for cut_off in cut_offs:
        cells = [_cut_off_name(cut_off), fmt.percent(cut_off.alpha), fmt.percent(cut_off.power)]
        cells += [fmt.number(cut_off.expected_size_null, 1), fmt.number(cut_off.expected_size_alternative, 1)]
        rows.append(Row(cells, "strong" if cut_off.probability == own else ""))
    return Group(
        _trade_off_figure(words_of(each), plan, cut_offs, varied),
        Table(
            "Exact error rates and expected size for each futility cut-off, with the rule obeyed.",
            ["Cut-off", "Type I error", "Power", "Null", "Alternative"],
            rows,
            notes,
            spans=[("", 3), (f"Expected {plan.unit}", 2)],
        ),
    )


def on_the_counts(each: PlannedComparison) -> Block:
    """Power, early stopping and expected size with no normal approximation."""
    plan, words, binary = each.plan, words_of(each), each.plan.binary
    if binary is None or plan.spec.control_rate is None or plan.effect_design is None:
        return Group()
    effects, crossing = plan.on_counts
    normal = plan.effect_design.crossing(effects)
    rows = []
    for row, effect in enumerate(effects):
        power, size = crossing.power[row], crossing.expected_fraction[row] * binary.size
        error, early = binary.standard_error(power), fmt.percent(crossing.stopping_early[row], exact=not plan.has_rule)
        counted = fmt.probability(power, 4) + ("" if binary.is_exact else f" ± {fmt.number(error, 4)}")
        rows.append([words.effect(effect), fmt.probability(normal.power[row], 4), counted, early, fmt.number(size)])
    simulation = f"seeded simulation of {binary.trials:,} trials, with the Monte Carlo standard error"
    control = f"The control rate is {fmt.as_given(100 * plan.spec.control_rate)}%."
    notes = [f"{control} At the null value, power is the one-sided type I error.", futility_note(each)]
    if binary.beta_rule_as_z:
        notes.append("In a trial this large, a rule with a beta prior is simulated at its boundary on the z scale.")
    return Table(
        f"The rule applied to the counts themselves, by {'exact enumeration' if binary.is_exact else simulation}.",
        [f"True {words.measure}", "Power, normal approximation", "Power", "Stops early", "Expected patients"],
        rows,
        notes,
        key="exact-table",
    )
