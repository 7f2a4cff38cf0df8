"""Power, stopping chances and expected size against the true effect."""

import math
from dataclasses import replace

import numpy as np

from reportgen.analysis import PlannedComparison, PlannedTrial
from reportgen.blocks import Block, Figure, Group, Note, Row, Table
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import TREATMENT, series
from reportgen.sections._axes import within_limits
from reportgen.sections._comparisons import comparison_name, is_several, subheading
from reportgen.sections._views import words_of
from reportgen.sections._words import Words
from reportgen.sections.design import _counts
from reportgen.sections.design._assumptions import error_rate
from reportgen.sections.design._boundaries import boundary_cells, kinds_of
from reportgen.sections.design._counts import on_the_counts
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
from reportgen.stats import Array
from reportgen.stats.sequential import Design

_MOST_LOOKS_IN_TABLE = 12


def effect_grid(words: Words, design: Design) -> Array:
    far = max(design.effect_with_power(0.995), 1.15 * (design.alternative or 0), 1.1 * words.scale.no_effect)
    return np.linspace(*within_limits(words, (-0.35 * far, far)), 121)


def _table(each: PlannedComparison, design: Design, sequential: bool) -> Table:
    words, size = words_of(each), each.plan.exact_size or 0
    target = design.alternative or design.effect_with_power(0.9)
    effects = np.array([0, 0.5, 0.75, 1, 1.25]) * target
    effects = effects[effects <= within_limits(words, (0, effects[-1]))[1]]
    crossing, count = design.crossing(effects), len(design.boundaries.fractions)
    rows = [Row(["Power", *map(fmt.percent, crossing.power)], "strong")]
    if sequential:
        rows += [
            Row(["Power of a fixed design of the same size", *map(fmt.percent, design.fixed_power(effects))]),
            Row([f"Expected {words.unit}", *map(fmt.number, crossing.expected_fraction * size)], "strong"),
        ]
        for kind in kinds_of(design.boundaries):
            chances, bounds = getattr(crossing, kind), getattr(design.boundaries, kind)
            early = [(look_name(at, count), chances[:, at]) for at in range(count - 1) if math.isfinite(bounds[at])]
            if count > _MOST_LOOKS_IN_TABLE:
                early = [("Any interim look", chances[:, :-1].sum(axis=1))]
            if early:
                rows.append(Row([f"Chance of stopping early for {words.boundary(kind)}"], "heading"))
            rows += [Row([name, *map(fmt.percent, values)], "indented") for name, values in early]
        rows.append(Row(["Chance of reaching the final analysis", *map(fmt.percent, crossing.stopping[:, -1])]))
    tags = {0.0: " (null)", design.alternative: " (alternative)"}
    return Table(
        f"What the design does at selected values of the true {words.measure}.",
        [f"True {words.measure}", *(words.effect(effect) + tags.get(effect, "") for effect in effects.tolist())],
        rows,
        [f"Power is the chance of concluding that {words.success}.", futility_note(each)],
        key="operating-table",
    )


def operating_characteristics(subject: PlannedTrial) -> Block:
    """Power, the chance of stopping at each look, and the expected size, beside the fixed design."""
    return for_each_primary(subject, _characteristics) if is_several(subject) else _characteristics(subject)


def _characteristics(each: PlannedComparison) -> Block:
    if each.plan.counts:
        return _counts.operating_characteristics(each, each.plan.counts)
    plan, words, design = each.plan, words_of(each), each.plan.effect_design
    if design is None or plan.exact_size is None:
        return Group()
    effects = effect_grid(words, design)
    crossing, sequential = design.crossing(effects), plan.has_rule and len(design.boundaries.fractions) > 1
    curves: list[Curve] = [("This design", TREATMENT, crossing.power, crossing.expected_fraction * plan.exact_size)]
    if sequential:
        sizes = np.full(len(effects), plan.exact_size)
        curves.append(("Fixed design of the same size", FIXED_DESIGN, design.fixed_power(effects), sizes))
    shown = "Power and expected size" if sequential else "Power"
    half = (
        f"Power reaches 50% at {words.an_effect(design.effect_with_power(0.5))} and 90% at "
        f"{words.effect(design.effect_with_power(0.9))}."
    )
    svg = power_and_size_figure(words, effects, curves, sequential)
    return Group(
        Figure(f"{shown} against the true {words.measure}. {half}", half, svg, "power-figure"),
        stopping_figure(words, effects, crossing.stopping) if sequential else None,
        _table(each, design, sequential),
        on_the_counts(each),
    )


def candidates(subject: PlannedTrial) -> Block:
    """Other stopping rules, side by side with the design's own."""
    words, others = words_of(subject), subject.plan.candidates()
    if not others:
        return Group()
    plans = [("This design", subject.plan), *others.items()]
    rows, values, notes, bounds = [], {}, [], []
    for name, plan in plans:
        design, (alpha, power) = plan.design, plan.attained
        null, alternative = plan.expected_sizes
        errors, expected = (error_rate(alpha or 0), fmt.percent(power)), (fmt.number(null), fmt.number(alternative))
        rows.append([name, len(plan.spec.timing), fmt.number(plan.size), *errors, *expected])
        values[name] = {
            "size": plan.size,
            "alpha": alpha,
            "power": power,
            "expected_size_null": null,
            "expected_size_alternative": alternative,
            "efficacy_z": design.boundaries.efficacy if design else None,
            "futility_z": design.boundaries.futility if design else None,
        }
        rules = [
            f"{kind} by {rule_in_words(replace(subject.first, plan=plan), rule)}"
            for kind, rule in ((words.efficacy, plan.spec.efficacy), ("futility", plan.spec.futility))
            if rule
        ]
        notes.append(Note(fmt.capitalised("; ".join(rules) or "no early stopping") + ".", f"{name}."))
        bounds.append(Row([name], "heading"))
        for index, fraction in enumerate(plan.spec.timing):
            look, size = look_name(index, len(plan.spec.timing)), fmt.number(fraction * (plan.size or 0))
            bounds.append(Row([look, size, *boundary_cells(words, plan, index)]))
    figure = None
    own, counts = subject.plan.effect_design, subject.plan.counts
    if (effects := effect_grid(words, own) if own else _counts.effect_grid(counts) if counts else None) is not None:
        crossings = [(name, plan.crossing(effects), plan.exact_size or 0) for name, plan in plans]
        curves = [
            (name, series(index), crossing.power, crossing.expected_fraction * size)
            for index, (name, crossing, size) in enumerate(crossings)
        ]
        caption = f"Power and expected size of each candidate rule, against the true {words.measure}."
        figure = Figure(caption, caption, power_and_size_figure(words, effects, curves, True), "candidates-figure")
    observed = "Events" if counts else fmt.capitalised(words.measure)
    return Group(
        subheading(comparison_name(subject)) if is_several(subject) else None,
        *notes,
        figure,
        Table(
            "The candidate rules side by side.",
            ["Rule", "Analyses", f"Maximum {words.unit}", "Type I error", "Power", "Null", "Alternative"],
            rows,
            spans=[("", 5), (f"Expected {words.unit}", 2)],
        ),
        Table(
            "The boundaries of each candidate rule.",
            ["Analysis", fmt.capitalised(words.unit), "z", observed, "z", observed],
            bounds,
            [words.z_direction],
            spans=[("", 2), (fmt.capitalised(words.efficacy), 2), ("Futility", 2)],
        ),
        values={"design": {"candidates": {name: values[name] for name in others}}},
    )
