"""The charter's testing procedure as planned: in words, and what it gives each hypothesis."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from reportgen.analysis import PlannedComparison, PlannedTrial
from reportgen.blocks import Block, Figure, Group, Note, Row, Table
from reportgen.blocks import format as fmt
from reportgen.sections._comparisons import (
    comparison_name,
    group_name,
    grouped,
    primary_groups,
    standing_for,
    subheading,
)
from reportgen.sections._graph_figure import alpha_text, graph_figure, hypothesis_labels
from reportgen.sections._views import words_of
from reportgen.sections.design._rules import look_name
from reportgen.stats.sequential import Design, scales
from reportgen.trial import Level, Question, Study, family_alpha, graph_of, hypothesis, lender_of, under_dunnett

_HOW = {
    "fixed_sequence": "are tested in a fixed order, each only once all before it are rejected",
    "holm": "are tested by Holm's procedure: they start with equal shares of alpha, and the share of one that is "
    "rejected goes equally to the rest",
    "graph": "each start with a stated share of alpha, and one that is rejected passes its share on",
}


def _lead(group: Sequence[PlannedComparison]) -> str:
    name, (first, most) = group_name(group), group[0].levels
    if len(group) > 1:
        name += ", for any one treatment"
    if first is None:
        return f"{name}, at the most alpha that it could get ({alpha_text(most.alpha)}; it starts with none)."
    return f"{name}." if first is most else f"{name}, at its first alpha ({alpha_text(first.alpha)})."


def _named_for(group: Sequence[PlannedComparison], leaf: Block) -> Block:
    """A table or a figure, with the comparisons that it is of and what it leaves out about the others."""
    if not isinstance(leaf, Table | Figure):
        return leaf
    each = group[0]
    if leaf.key in ("operating-table", "stopping-figure") and each.plan.stops_early:
        alone = "This comparison is taken alone, as if no other bore on stopping."
        leaf = replace(leaf, caption=f"{leaf.caption} {alone}")
    if isinstance(leaf, Table) and leaf.key == "planned-boundaries" and each.question in under_dunnett(each.whole):
        leaf = replace(leaf, notes=[*leaf.notes, "The error is that of all the arms together."])
    return leaf.with_caption_prefix(_lead(group))


def for_each_primary(trial: PlannedTrial, section: Callable[[PlannedComparison], Block]) -> Block:
    """The section, once for each plan among the primary comparisons. If the trial has several, captions say which."""
    blocks, groups = list[Block](), primary_groups(trial)
    for group in groups:
        leaves = section(standing_for(group)).leaves()
        if leaves and len(groups) > 1:
            blocks.append(subheading(group_name(group)))
        blocks += [_named_for(group, leaf) if trial.has_several else leaf for leaf in leaves]
    return Group(*blocks)


class Tested(NamedTuple):
    """A hypothesis, or several arms that have the same plan."""

    name: str
    group: list[PlannedComparison]
    first: Level | None
    most: Level

    def levels(self, *, both: bool) -> list[Level | None]:
        return [self.first, self.most] if both else [self.first]


def in_procedure(study: Study) -> list[Question]:
    graph = graph_of(study)
    return [Question(*name.split("/")) for name in graph.hypotheses] if graph else under_dunnett(study)


def needed_to_stop(trial: PlannedTrial) -> list[PlannedComparison]:
    needed = [hypothesis(trial.whole, name) for name in trial.whole.design.stop_needs]
    return [each for each in trial.as_planned if each.question in needed]


def tested(trial: PlannedTrial) -> list[Tested]:
    """Those of the procedure in its order; then any other that is primary, or has a size or a part in stopping."""
    every, labels = {each.question: each for each in trial.as_planned}, hypothesis_labels(trial)
    formal = in_procedure(trial.whole)
    chosen = [every[question] for question in formal]
    chosen += [each for each in trial.as_planned if each.is_hypothesis and each.question not in formal]
    found = []
    groups = grouped(chosen, lambda each: [(labels.get(str(each.question)), each.question.endpoint)])
    for (label, _), group in groups.items():
        name = f"{label}. {group_name(group)}" if label else group_name(group)
        if len(group) == len(trial.whole.treatment_arms) > 1:
            name += ": each treatment"
        if formal and group[0].question not in formal:
            name += " (nominal)"
        found.append(Tested(name, group, *group[0].levels))
    return found


def familywise_rate(study: Study) -> str:
    text = f"{alpha_text(100 * family_alpha(study))}%, one-sided"
    return text + (" (half of the two-sided level)" if study.design.sides == 2 else "")


def procedure_sentence(study: Study) -> str:
    """It names no arm, so that any report may have it."""
    spec, formal = study.design.multiplicity, in_procedure(study)
    if spec is None:
        several = len(study.treatment_arms) > 1 or any(each.role == "primary" for each in study.endpoints.values())
        if several:
            return (
                "No procedure allows for the number of comparisons. Each is tested at its own level, so the chance "
                "of at least one false claim is higher than that level."
            )
        return (
            "No procedure allows for the number of endpoints, so all but the primary are nominal: their tests take "
            "no account of the others."
        )
    if spec.procedure == "dunnett":
        text = (
            f"On the primary endpoint the {len(formal)} treatments meet one boundary (Dunnett's), which allows for "
            "their sharing a control."
        )
    elif len(formal) == 1:
        text = "One hypothesis is tested formally."
    else:
        text = f"The {len(formal)} hypotheses {_HOW[spec.procedure]}."
    text += f" The chance of any false claim of benefit among them is at most {familywise_rate(study)}."
    rules = [study.design.efficacy, *(each.design.efficacy for each in study.endpoints.values())]
    if any(rule and rule.rule == "haybittle_peto" and not rule.adjust_final for rule in rules):
        text += " Haybittle-Peto looks add a little to that, where the final test is not adjusted for them."
    if len(formal) < len(study.treatment_arms) * (1 + len(study.endpoints)):
        text += " The other comparisons are nominal: their tests take no account of the rest, and support no claim."
    return text


def stopping_sentence(trial: PlannedTrial) -> str | None:
    if not (needed := needed_to_stop(trial)):
        return None
    crosses = "crosses its boundary" if len(needed) == 1 else "cross their boundaries at the same look"
    names = fmt.listed([f"“{comparison_name(each)}”" for each in needed])
    return f"The charter suggests stopping for efficacy only if {names} {crosses}."


def _has_two_levels(hypotheses: Sequence[Tested]) -> bool:
    return any(each.first is not each.most for each in hypotheses)


def power_table(hypotheses: Sequence[Tested], caption: str) -> Table:
    """Without a caption, it has no notes either."""
    two = _has_two_levels(hypotheses)
    with_power = any(each.most.power is not None for each in hypotheses)
    with_size = any(each.most.plan.size for each in hypotheses)
    leading, each_level = ["Hypothesis"], ["Alpha"]
    if with_size:
        leading.append("Size")
    if with_power:
        leading.append("True effect")
        each_level.append("Power")

    def row(each: Tested) -> list[str]:
        words, plan = words_of(each.group[0]), each.group[0].plan
        cells = [each.name]
        if with_size:
            cells.append(words.size(plan.size) if plan.size else fmt.ABSENT)
        if with_power:
            cells.append(fmt.ABSENT if each.most.power is None else words.given(plan.spec.alternative or 0))
        for level in each.levels(both=two):
            cells.append(alpha_text(level.alpha) if level else "0")
            if with_power:
                cells.append(fmt.percent(level.power) if level else fmt.ABSENT)
        return cells

    notes = [
        "Alpha is the one-sided type I error with which a hypothesis is tested.",
        "It holds the most once all the others are rejected." if two else "",
        "Power is for that hypothesis alone, given that alpha and that true effect." if with_power else "",
    ]
    return Table(
        caption,
        [*leading, *each_level, *each_level] if two else [*leading, *each_level],
        [row(each) for each in hypotheses],
        notes if caption else (),
        spans=[("", len(leading)), ("At first", len(each_level)), ("At most", len(each_level))] if two else (),
        key="hypotheses-as-planned" if caption else "",
    )


def procedure(trial: PlannedTrial) -> Block:
    hypotheses, stopping = tested(trial), stopping_sentence(trial)
    return Group(
        subheading("The testing procedure"),
        Note(procedure_sentence(trial.whole)),
        Note(stopping) if stopping else None,
        graph_figure(trial) if not trial.kind.has_looks else None,
        power_table(hypotheses, "What the plan gives each hypothesis."),
    )


def _cells(each: Tested, level: Level | None, index: int, kind: str) -> list[str]:
    """z, its nominal p, and the effect."""
    if level is None or level.design is None or not math.isfinite(z := getattr(level.design.boundaries, kind)[index]):
        return [fmt.ABSENT] * 3
    effect = float(scales.effects_at(level.design, kind)[index]) if level.plan.effect_design else None
    return [fmt.number(z, 3), fmt.probability(scales.nominal_p(z, kind), 4), words_of(each.group[0]).effect(effect)]


def _open_ended_rows(each: Tested, design: Design, width: int) -> Iterator[Row]:
    spec = each.most.plan.spec
    bounds = {"Each interim look": spec.z_for_all}
    if not spec.adjusts_final:
        bounds["Final"] = float(design.boundaries.efficacy[-1])
    yield Row([each.name], "heading")
    for name, z in bounds.items():
        cells = [fmt.number(z, 3), fmt.probability(scales.nominal_p(z, "efficacy"), 4), fmt.ABSENT]
        yield Row([name, "Any", *cells[:width]])


def _boundary_rows(each: Tested, two: bool, width: int) -> Iterator[Row]:
    design, words, size = each.most.design, words_of(each.group[0]), each.most.plan.size
    if design is None:
        return
    if each.most.plan.is_open_ended:
        yield from _open_ended_rows(each, design, width)
        return
    fractions = design.boundaries.fractions.tolist()
    yield Row([f"{each.name}; {words.measure}" if each.most.plan.effect_design else each.name], "heading")
    for kind, suffix in (("efficacy", ""), ("futility", ", futility")):
        for index, fraction in enumerate(fractions):
            if not math.isfinite(getattr(design.boundaries, kind)[index]) or (kind == "futility" and fraction == 1):
                continue
            held = words.size(fraction * size) if size else fmt.share(fraction, 1)
            cells = [look_name(index, len(fractions)) + suffix, held]
            for level in each.levels(both=two):
                cells += _cells(each, level, index, kind)[:width]
            yield Row(cells)


def boundaries_table(trial: PlannedTrial) -> Table | None:
    hypotheses = tested(trial)
    two = _has_two_levels(hypotheses)
    columns = ["z", "Nominal p"]
    if any(each.most.plan.effect_design for each in hypotheses):
        columns.append("Effect")
    if not (rows := [row for each in hypotheses for row in _boundary_rows(each, two, len(columns))]):
        return None
    notes = ["A hypothesis crosses at or above its z, which is larger when the result favours treatment."]
    if any(each.most.plan.spec.futility for each in hypotheses):
        notes.append("A futility boundary is crossed at or below it.")
    notes.append("The nominal p is one-sided.")
    if "Effect" in columns:
        notes.append("The effect is the estimate that would just cross.")
    if len({each.most.plan.spec.timing for each in hypotheses}) > 1:
        notes.append("Each endpoint counts its own looks.")
    if any(each.most.plan.sides == 2 for each in hypotheses):
        notes.append("A two-sided test also has a boundary for harm, at minus that z.")
        if two:
            notes.append("That side stays at the first alpha or, if that is none, at the most.")
    if any(lender_of(trial.whole, each.group[0].question.endpoint) for each in hypotheses):
        notes.append("An endpoint that spends its alpha by another's information is taken to keep step with it.")
    return Table(
        "The boundaries of each hypothesis as planned" + (", at its first alpha and at the most." if two else "."),
        ["Analysis", "Information", *columns, *(columns if two else ())],
        rows,
        notes,
        spans=[("", 2), ("At its first alpha", len(columns)), ("At the most", len(columns))] if two else (),
        key="planned-boundaries",
    )
