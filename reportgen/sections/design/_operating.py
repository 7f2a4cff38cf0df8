"""Power, stopping chances and expected size against the true effect."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from reportgen.blocks import Block, Figure, Group, Note, Table
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import Row
from reportgen.blocks._plot import GREY, TREATMENT, Look, canvas, legend_height, series
from reportgen.sections._analysis import Subject
from reportgen.sections._axes import axis_name, chance_axis, effect_axis, favours, number_axis, swatch, within_limits
from reportgen.sections._words import Words
from reportgen.sections.design._assumptions import error_rate, expected_sizes
from reportgen.sections.design._boundaries import boundary_cells, kinds_of, look_name
from reportgen.sections.design._rules import rule_in_words
from reportgen.stats._numerics import Array
from reportgen.stats.sequential import Design

Curve = tuple[str, Look, Array, Array]

_MOST_LOOKS_IN_TABLE = 12


def effect_grid(words: Words, design: Design) -> Array:
    far = max(design.effect_with_power(0.995), 1.15 * (design.alternative or 0), 1.1 * words.scale.no_effect)
    return np.linspace(*within_limits(words, (-0.35 * far, far)), 121)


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
        layers = axes.stackplot(effects, stopping.T, colors=shades, edgecolor="white", linewidth=0.5 * (count <= 20))
        chance_axis(axes, "Chance of ending there")
        effect_axis(axes, words, (effects[0], effects[-1]), label=axis_name(words, "true "))
        favours(axes, words)
        page.legend([(layers[index], name) for index, name in zip(named, names, strict=True)])
        svg = page.svg()
    caption = f"The analysis at which the trial ends, against the true {words.measure}. Darker bands are earlier looks."
    return Figure(caption, "Stacked chances of ending at each analysis, for each true effect.", svg, "stopping-figure")


def _fixed_power(design: Design, effects: Array) -> Array:
    return ndtr(effects * math.sqrt(design.information) - design.rule._nominal_z)


def _table(subject: Subject, design: Design, sequential: bool) -> Table:
    words, size = subject.words, subject.plan.exact_size or 0
    target = design.alternative or design.effect_with_power(0.9)
    effects = np.array([0, 0.5, 0.75, 1, 1.25]) * target
    effects = effects[effects <= within_limits(words, (0, effects[-1]))[1]]
    crossing, count = design.crossing(effects), len(design.boundaries.fractions)
    rows = [Row(["Power", *map(fmt.percent, crossing.power)], "strong")]
    if sequential:
        rows += [
            Row(["Power of a fixed design of the same size", *map(fmt.percent, _fixed_power(design, effects))]),
            Row([f"Expected {words.unit}", *map(fmt.number, crossing.expected_fraction * size)], "strong"),
        ]
        for kind in kinds_of(design.boundaries):
            chances, bounds = getattr(crossing, kind), getattr(design.boundaries, kind)
            early = [
                (look_name(index, count), chances[:, index])
                for index in range(count - 1)
                if math.isfinite(bounds[index])
            ]
            if count > _MOST_LOOKS_IN_TABLE:
                early = [("Any interim look", chances[:, :-1].sum(axis=1))]
            rows += [Row([f"Chance of stopping early for {words.boundary(kind)}"], "heading")] * bool(early)
            rows += [Row([name, *map(fmt.percent, values)], "indented") for name, values in early]
        rows.append(Row(["Chance of reaching the final analysis", *map(fmt.percent, crossing.stopping[:, -1])]))
    tags = {0.0: " (null)", design.alternative: " (alternative)"}
    return Table(
        f"What the design does at selected values of the true {words.measure}.",
        [f"True {words.measure}", *(words.effect(effect) + tags.get(effect, "") for effect in effects.tolist())],
        rows,
        [
            f"Power is the chance of concluding that {words.success}.",
            "The futility rule is taken to be obeyed." * bool(design.rule.futility),
        ],
        key="operating-table",
    )


def operating_characteristics(subject: Subject) -> Block:
    """Power, the chance of stopping at each look, and the expected size, beside the fixed design."""
    plan, words, design = subject.plan, subject.words, subject.plan.effect_design
    if design is None or plan.exact_size is None:
        return Group()
    effects = effect_grid(words, design)
    crossing, sequential = design.crossing(effects), plan.has_rule and len(design.boundaries.fractions) > 1
    curves: list[Curve] = [("This design", TREATMENT, crossing.power, crossing.expected_fraction * plan.exact_size)]
    if sequential:
        fixed = Look(GREY, (0, (4, 2)), "")
        curves.append(
            (
                "Fixed design of the same size",
                fixed,
                _fixed_power(design, effects),
                np.full(len(effects), plan.exact_size),
            )
        )
    shown = "Power and expected size" if sequential else "Power"
    half = (
        f"Power reaches 50% at {words.an_effect(design.effect_with_power(0.5))} and 90% at "
        f"{words.effect(design.effect_with_power(0.9))}."
    )
    return Group(
        Figure(
            f"{shown} against the true {words.measure}. {half}",
            half,
            power_and_size_figure(words, effects, curves, sequential),
            "power-figure",
        ),
        stopping_figure(words, effects, crossing.stopping) if sequential else None,
        _table(subject, design, sequential),
    )


def candidates(subject: Subject) -> Block:
    """Other stopping rules, side by side with the design's own."""
    words, others = subject.words, subject.plan.candidates()
    if not others:
        return Group()
    plans = [("This design", subject.plan), *others.items()]
    rows, values, notes, bounds = [], {}, [], []
    for name, plan in plans:
        design = plan.design
        assert design is not None
        null, alternative = expected_sizes(plan)
        rows.append(
            [
                name,
                len(plan.spec.timing),
                fmt.number(plan.size),
                error_rate(design.alpha),
                fmt.percent(design.power),
                fmt.number(null),
                fmt.number(alternative),
            ]
        )
        values[name] = {
            "size": plan.size,
            "alpha": design.alpha,
            "power": design.power,
            "expected_size_null": null,
            "expected_size_alternative": alternative,
            "efficacy_z": design.boundaries.efficacy,
            "futility_z": design.boundaries.futility,
        }
        rules = [
            f"{kind} by {rule_in_words(replace(subject, plan=plan), rule)}"
            for kind, rule in ((words.efficacy, plan.spec.efficacy), ("futility", plan.spec.futility))
            if rule
        ]
        notes.append(Note(fmt.capitalised("; ".join(rules) or "no early stopping") + ".", f"{name}."))
        bounds.append(Row([name], "heading"))
        bounds += [
            Row(
                [
                    look_name(index, len(plan.spec.timing)),
                    fmt.number(fraction * (plan.size or 0)),
                    *boundary_cells(words, plan, index),
                ]
            )
            for index, fraction in enumerate(plan.spec.timing)
        ]
    figure = None
    if (own := subject.plan.effect_design) is not None:
        effects = effect_grid(words, own)
        crossings = [(name, plan.design.crossing(effects), plan.exact_size or 0) for name, plan in plans if plan.design]
        curves = [
            (name, series(index), crossing.power, crossing.expected_fraction * size)
            for index, (name, crossing, size) in enumerate(crossings)
        ]
        caption = f"Power and expected size of each candidate rule, against the true {words.measure}."
        figure = Figure(caption, caption, power_and_size_figure(words, effects, curves, True), "candidates-figure")
    return Group(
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
            ["Analysis", fmt.capitalised(words.unit), *["z", fmt.capitalised(words.measure)] * 2],
            bounds,
            [words.z_direction],
            spans=[("", 2), (fmt.capitalised(words.efficacy), 2), ("Futility", 2)],
        ),
        values={"design": {"candidates": {name: values[name] for name in others}}},
    )
