"""The planned boundaries, and a rule with no maximum size."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from reportgen.analysis import PlannedComparison, PlannedTrial, planned_events
from reportgen.blocks import Block, Figure, Group, Note, Row, Table, needs
from reportgen.blocks import format as fmt
from reportgen.sections._axes import axis_name
from reportgen.sections._boundary_figure import (
    HIGHEST_Z_SHOWN,
    KINDS,
    SHORT,
    Boundary,
    Panel,
    SizeAxis,
    ValueAxis,
    boundary_figure,
    finite_points,
    z_axis,
)
from reportgen.sections._comparisons import comparison_name, subheading
from reportgen.sections._views import words_of
from reportgen.sections._words import Words
from reportgen.sections.design import _counts
from reportgen.sections.design._harm_rule import harm_rules_in_brief, harm_rules_in_full
from reportgen.sections.design._procedure import boundaries_table, for_each_primary
from reportgen.sections.design._rules import look_name
from reportgen.stats import Array
from reportgen.stats.sequential import Boundaries, Design, scales
from reportgen.trial import Plan, harm_effects, harm_z

NOT_COMPUTED = (
    "With no maximum size, the share of the plan, conditional power, the chance of success and the overall chance of "
    "a false claim cannot be computed."
)
_LOOKS = (1, 2, 3, 5, 10, 20)


def _lines(each: PlannedComparison) -> dict[str, float]:
    z = each.plan.spec.z_for_all
    return {"efficacy": z, "harm": -z} if each.plan.sides == 2 else {"efficacy": z}


def rule_sentence(each: PlannedComparison) -> str:
    met = [
        f"for {words_of(each).boundary(kind)} at z of {fmt.as_given(z)} or {'more' if z > 0 else 'less'}"
        for kind, z in _lines(each).items()
    ]
    return (
        f"The trial has no maximum size, and may have any number of looks. At each, the boundary is crossed "
        f"{', and '.join(met)}."
    )


def _level(kind: str, name: str, z: float) -> Boundary:
    return Boundary(kind, name, unmarked=[(0, z), (1, z)])


def open_ended_figure(each: PlannedComparison) -> Block:
    words, levels, design = words_of(each), _lines(each), each.plan.open_ended
    assert design is not None
    lines = [_level(kind, f"{fmt.capitalised(words.boundary(kind))} boundary", z) for kind, z in levels.items()]
    if not each.plan.spec.adjusts_final:
        final = float(design.boundaries.efficacy[-1])
        lines += [_level("final test", "Final test", final if z > 0 else -final) for z in levels.values()]
    svg = boundary_figure([Panel(ValueAxis("z"), lines)], SizeAxis("Any look, at any size", numbered=False), SHORT)
    text = (
        f"The statistic z is the result's distance from {words.null_name}, in standard errors. Results higher on the "
        f"page favour {words.treatment}."
    )
    return Group(Figure("", f"{rule_sentence(each)} {text}", svg, "small-boundaries-figure"), Note(text))


def _open_ended_errors(each: PlannedComparison) -> Table | None:
    if (design := each.plan.open_ended) is None:
        return None
    rows = []
    for looks in _LOOKS:
        bounds = design.at_looks([look / (looks + 1) for look in range(1, looks + 2)], final=True)
        before, after = scales.cumulative_alpha(design, bounds)[-2:]
        final = fmt.number(float(bounds.efficacy[-1]), 3)
        rows.append([str(looks), fmt.probability(before, 4), final, fmt.probability(after, 4)])
    return Table(
        "An illustration: the chance of a false claim, if the analyses were evenly spaced.",
        ["Interim looks", "At those looks", "Critical z of the final test", "With the final test"],
        rows,
        [
            f"The chances are {'two' if each.plan.sides == 2 else 'one'}-sided. The trial's own depend on the "
            "number and the spacing of the looks that it holds."
        ],
        key="open-ended-errors",
    )


def kinds_of(boundaries: Boundaries) -> list[str]:
    return [kind for kind in KINDS if np.isfinite(getattr(boundaries, kind)).any()]


def boundary_cells(words: Words, plan: Plan, index: int) -> list[str]:
    """z and the effect at one planned look, for efficacy and then for futility."""
    cells = []
    for kind in ("efficacy", "futility"):
        if plan.counts:
            cells += [fmt.ABSENT, _counts.count_phrase(words, planned_events(plan.counts, index, kind), kind)]
        elif plan.design:
            effect = float(scales.effects_at(plan.design, kind)[index])
            effect = effect if plan.unit_variance and math.isfinite(effect) else math.nan
            cells += [fmt.number(getattr(plan.design.boundaries, kind)[index], 3), words.effect(effect)]
    return cells


def _rows(each: PlannedComparison, design: Design, kind: str, full: bool) -> list[Row]:
    plan, words, bounds, spent = each.plan, words_of(each), design.boundaries, scales.error_spent(design, kind)
    side = "above" if kind == "efficacy" else "below"
    rows = [Row([f"Stop for {words.boundary(kind)} at or {side} this z"], "heading")]
    for index, (fraction, z) in enumerate(zip(bounds.fractions.tolist(), getattr(bounds, kind).tolist(), strict=True)):
        if not math.isfinite(z) or (kind == "futility" and fraction == 1):
            continue
        effect = words.effect(float(scales.effects_at(design, kind)[index])) if plan.unit_variance else fmt.ABSENT
        cells = [
            look_name(index, len(spent)),
            fmt.number(fraction * (plan.size or 0)),
            fmt.number(z, 3),
            fmt.probability(scales.nominal_p(z, kind), 4),
            effect,
            fmt.probability(spent[index], 4),
        ]
        if full:
            cells += map(fmt.percent, scales.power_from(design, index, z))
        rows.append(Row(cells))
    return rows if len(rows) > 1 else []


def _table(each: PlannedComparison, design: Design, full: bool) -> Table:
    words, kinds = words_of(each), kinds_of(design.boundaries)
    full = full and len(design.boundaries.fractions) > 1
    unit, measure = fmt.capitalised(words.unit), fmt.capitalised(words.measure)
    columns = ["Analysis", unit, "z", "Nominal p, one-sided", measure, "Error spent"]
    notes = [words.z_direction, "Error spent is the chance of a wrong stop on that side, up to that look."]
    if "futility" in kinds and each.plan.unit_variance and (rejected := scales.effect_rejected(design)):
        notes[-1] += f" For futility it is the type II error at {words.an_effect(rejected)}."
    if full:
        columns += ["Null", "Alternative", "Trend"]
        notes.append("Conditional power is for a result just on the boundary, if the trial went on.")
    return Table(
        "The boundaries as planned" + (", on each scale." if full else "."),
        columns,
        [row for kind in kinds for row in _rows(each, design, kind, full)],
        notes,
        spans=[("", 6), ("Conditional power under the", 3)] if full else (),
        key="planned-boundaries",
    )


def _on_both_scales(each: PlannedComparison, design: Design) -> tuple[Boundaries, dict[str, Array]]:
    """As z and as effects, with any rule for harm."""
    words, plan, bounds = words_of(each), each.plan, design.boundaries
    as_effects = {kind: scales.effects_at(design, kind) for kind in KINDS}
    if plan.harm_design and not words.has_margin:
        bounds = replace(bounds, harm=harm_z(plan))
        if (own := harm_effects(plan, plan.size)) is not None:
            as_effects["harm"] = own
    return bounds, as_effects


def planned_panels(each: PlannedComparison, design: Design, names: Mapping[str, str]) -> list[Panel]:
    """The boundaries as z and then, if the plan can say, as effects. `names` are by kind."""
    words, plan = words_of(each), each.plan
    bounds, effects = _on_both_scales(each, design)
    sizes = bounds.fractions * (plan.size or 1)
    as_z, as_effects, in_view = [], [], [0.0]
    for kind in kinds_of(bounds):
        z = getattr(bounds, kind)
        as_z.append(Boundary(kind, names[kind], finite_points(sizes, z)))
        as_effects.append(Boundary(kind, names[kind], finite_points(sizes, effects[kind])))
        in_view += effects[kind][np.abs(z) <= HIGHEST_Z_SHOWN].tolist()
    if not plan.unit_variance:
        return [Panel(z_axis(), as_z)]
    effect_axis = ValueAxis(axis_name(words, "observed "), words, (min(in_view), max(in_view)))
    return [Panel(z_axis(), as_z), Panel(effect_axis, as_effects)]


def _figure(each: PlannedComparison, design: Design) -> Figure:
    words, plan, bounds = words_of(each), each.plan, design.boundaries
    names = {kind: f"Stop for {words.boundary(kind)}" for kind in KINDS}
    svg = boundary_figure(planned_panels(each, design, names), SizeAxis(fmt.capitalised(words.unit)))
    drawn_as = f"as z and as the observed {words.measure}" if plan.unit_variance else "as z"
    caption = (
        f"The planned boundaries, {drawn_as}. The statistic z is the result's distance from {words.null_name}, in "
        f"standard errors. Results higher on the page favour {words.treatment}."
    )
    alt = f"Boundaries at {len(bounds.fractions)} analyses, ending at z = {fmt.number(bounds.efficacy[-1], 2)}."
    return Figure(caption, alt, svg, "boundaries-figure")


def _on_z_in_full(each: PlannedComparison) -> Block:
    if (design := each.plan.design) is None:
        return Group(_open_ended_errors(each))
    drawn = each.plan.has_rule and len(design.boundaries.fractions) > 1
    return Group(_figure(each, design) if drawn else None, _table(each, design, full=True))


def _if_monitored_on_z(each: PlannedComparison) -> Block:
    plan = each.plan
    if plan.counts or not (plan.stops_early or plan.is_open_ended):
        return Group()
    return _on_z_in_full(each)


def _of_several(trial: PlannedTrial, *, full: bool) -> Block:
    """One table of every hypothesis, and then each comparison that is planned in counts."""
    blocks: list[Block | None] = []
    if not words_of(trial.first).one_arm:
        if full or any(each.plan.has_rule for each in trial.as_planned):
            blocks.append(boundaries_table(trial))
        if full:
            blocks.append(for_each_primary(trial, _if_monitored_on_z))
    for each in trial.as_planned:
        if each.plan.counts:
            blocks += [subheading(comparison_name(each)), _counts.boundaries(each, each.plan.counts)]
    return Group(*blocks)


def _planned(trial: PlannedTrial, *, full: bool) -> Block | None:
    if trial.has_several:
        return _of_several(trial, full=full)
    each, plan = trial.first, trial.first.plan
    if plan.counts:
        return _counts.boundaries(each, plan.counts)
    if full:
        return _on_z_in_full(each)
    return _table(each, plan.design, full=False) if plan.design and plan.has_rule else None


@needs("a planned design with a stopping rule")
def boundaries(subject: PlannedTrial) -> Block:
    """The boundaries as a figure, and as a table on every scale."""
    return Group(_planned(subject, full=True), harm_rules_in_full(subject))


@needs("a planned design with a stopping rule")
def planned_looks(subject: PlannedTrial) -> Block:
    """The planned boundaries in brief, for the reports that come after the design."""
    return Group(_planned(subject, full=False), harm_rules_in_brief(subject))
