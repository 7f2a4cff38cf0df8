"""The rule for raising the size: its zones and its worth in the design report, and its finding at its look."""

import math

from reportgen.analysis import Comparison, PlannedComparison, planned_zone, reestimate, with_reestimation
from reportgen.blocks import Block, Finding, Group, Table
from reportgen.blocks import format as fmt
from reportgen.sections._views import words_of
from reportgen.stats.sequential import PromisingZone


def _zones_table(each: PlannedComparison, rule: PromisingZone) -> Table:
    words, design = words_of(each), each.plan.effect_design
    edges = {
        "Conditional power at the trend": [fmt.percent(power) for power in rule.promising],
        "z": [fmt.number(z, 2) for z in rule.edges],
    }
    if design:
        root = math.sqrt(rule.fraction * design.information)
        edges[fmt.capitalised(words.measure)] = [words.effect(z / root) for z in rule.edges]
    planned, most = fmt.number(rule.planned), fmt.number(max(rule.max_size, rule.planned))
    return Table(
        "The zones for raising the size, at the last interim test.",
        ["Zone", *edges, f"Final {words.unit}"],
        [
            ["Unfavourable", *(f"Short of {low}" for low, _ in edges.values()), planned],
            ["Promising", *(f"{low} to {high}" for low, high in edges.values()), f"Up to {most}"],
            ["Favourable", *(f"{high} or better" for _, high in edges.values()), planned],
        ],
        [
            f"In the promising zone the size is the least that gives a conditional power of {fmt.percent(rule.power)}. "
            "The weighted test then decides, so the type I error is as without the rule."
        ],
        key="reestimation-zones",
    )


def reestimation_as_planned(each: PlannedComparison) -> Block:
    plan, words = each.plan, words_of(each)
    if each.kind.has_looks or (rule := planned_zone(plan)) is None:
        return Group()
    effects = [0.0] if plan.alternative is None else [0.0, 0.75 * plan.alternative, plan.alternative]
    rows = [
        [
            words.effect(effect),
            *map(fmt.percent, (found.chance_promising, found.plain_power, found.power)),
            *(fmt.number(round(size)) for size in (found.plain_expected_size, found.expected_size)),
        ]
        for effect in effects
        if (found := with_reestimation(plan, effect))
    ]
    worth = Table(
        "Power and expected size, without the rule for raising the size and with it.",
        [f"True {words.measure}", "Chance of the promising zone", "Without", "With", "Without", "With"],
        rows,
        ["The other figures in this report are of the plan without the rule."],
        spans=[("", 2), ("Power", 2), (f"Expected {words.unit}", 2)],
        key="reestimation-power",
    )
    return Group(_zones_table(each, rule), worth if rows else None)


def zone_sentence(each: Comparison) -> str:
    """Empty at any look but the rule's own, and where a boundary has been crossed."""
    if (found := reestimate(each)) is None or each.standing.crossed:
        return ""
    size = words_of(each).size(found.size)
    action = f"raises the size to {size}" if found.size > found.rule.planned else f"keeps the size at {size}"
    return f"The result is in the {found.zone} zone, so the charter's rule {action}."


def reestimation_at_look(each: Comparison) -> Block:
    if (found := reestimate(each)) is None or not (text := zone_sentence(each)):
        return Group()
    low, high = map(fmt.percent, found.rule.promising)
    text += f" The promising zone is a conditional power at the trend of {low} to {high}."
    if found.size > found.rule.planned:
        text += (
            f" The new size would take it from {fmt.percent(found.conditional_power)} to {fmt.percent(found.restored)}."
            " It tells the effect, so is closed; if it is adopted, the weighted test decides."
        )
    return Finding(text, "Re-estimation.")
