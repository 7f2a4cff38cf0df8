"""Power, stopping chances and expected size against the true effect."""

import math

import numpy as np

from reportgen.analysis import PlannedComparison, PlannedTrial
from reportgen.blocks import Block, Figure, Group, Row, Table, detail, needs
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import TREATMENT
from reportgen.sections._axes import within_limits
from reportgen.sections._reestimation import reestimation_as_planned
from reportgen.sections._views import words_of
from reportgen.sections._words import Words
from reportgen.sections.design import _counts
from reportgen.sections.design._boundaries import kinds_of
from reportgen.sections.design._procedure import for_each_primary
from reportgen.sections.design._rules import (
    FIXED_DESIGN,
    Curve,
    futility_note,
    look_name,
    power_and_size_figure,
    stopping_figure,
)
from reportgen.sections.design._stop_accrual import stop_accrual_as_planned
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
            Row([f"Expected {words.unit} analysed", *map(fmt.number, crossing.expected_fraction * size)], "strong"),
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


@needs("a planned size, and the variance that it was planned with")
def operating_characteristics(subject: PlannedTrial) -> Block:
    """Power, the chance of stopping at each look, and the expected size, beside the fixed design."""
    return for_each_primary(subject, _characteristics)


def _characteristics(each: PlannedComparison) -> Block:
    if each.plan.counts:
        return _counts.operating_characteristics(each, each.plan.counts)
    plan, words, design = each.plan, words_of(each), each.plan.effect_design
    if design is None or plan.exact_size is None:
        return reestimation_as_planned(each)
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
    svg, table = power_and_size_figure(words, effects, curves, sequential), _table(each, design, sequential)
    return Group(
        Figure(f"{shown} against the true {words.measure}. {half}", half, svg, "power-figure"),
        detail(stopping_figure(words, effects, crossing.stopping)) if sequential else None,
        # The table of candidates has its main figures.
        detail(table) if plan.spec.candidates else table,
        detail(_counts.on_the_counts(each)),
        reestimation_as_planned(each),
        stop_accrual_as_planned(each),
    )
