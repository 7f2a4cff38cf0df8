"""The design as a Bayesian sees it: who is uncertain, how likely success is, and the stopping rule.

See Emerson, Kittelson and Gillen (2007).
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from reportgen.analysis import PlannedTrial
from reportgen.analysis.beliefs import (
    AtCount,
    Beliefs,
    Edge,
    EdgeChances,
    Ending,
    View,
    assurances,
    at_count_boundaries,
    at_z_boundaries,
    candidate_assurances,
    doubts_at_boundary,
    edges_of,
    endings,
    usual_effects,
)
from reportgen.blocks import Block, Finding, Group, Row, Table, needs, omitted
from reportgen.blocks import format as fmt
from reportgen.sections._views import words_of
from reportgen.sections._words import Words, level_name
from reportgen.sections.design._candidates import OWN_NAME
from reportgen.sections.design._counts import count_heading
from reportgen.sections.design._rules import look_name
from reportgen.sections.interpretation._convinced import MOST_NAMED, PriorPositions, across, needed
from reportgen.sections.interpretation._opinions import alpha_sentence, names_its_comparison, quoted_labels
from reportgen.sections.interpretation._zones import Zones
from reportgen.stats.predictive import CountPlan
from reportgen.stats.sequential import Design

_POSITIONS = {
    "A": "Sure that it is inferior",
    "B": "Sure that it is not {top}",
    "C": "Uncertain either way",
    "C_star": "Sure that it is equivalent",
    "D": "Sure that it is not inferior",
    "E": "Sure that it is {top}",
}
_COUNT_RULES = {
    "efficacy": "The efficacy boundary",
    "futility": "The futility boundary",
    "repeated_test": "For comparison: stopping when a repeated test rejects the alternative at 0.005",
}
_MOST_COLUMNS, _MOST_COUNT_COLUMNS = 6, 10


def spread_out(count: int, most: int) -> list[int]:
    """Up to `most` of the indices, evenly spaced, with the first and the last."""
    return sorted({round(at) for at in np.linspace(0, count - 1, min(count, most))})


@names_its_comparison
def ethics(subject: PlannedTrial, beliefs: Beliefs) -> Block:
    """Who is still uncertain before the trial (Spiegelhalter and others, section 4.3)."""
    positions = PriorPositions(subject.first, beliefs)
    if not positions.views:
        return omitted("Who is uncertain, and the chance of success", "A flat prior holds no opinion before the trial.")
    views, zones, words = positions.views, positions.zones, positions.zones.words
    columns = {"Prior": [view.opinion.label for view in views]} | positions.chance_columns()
    columns |= zones.thresholds(views)
    columns["Already convinced"] = [positions.convinced(view) for view in views]
    notes, text_columns = [], [0]
    if beliefs.has_range:
        text_columns.append(len(columns))
        columns["Against the range"] = [_POSITIONS[view.position].format(top=zones.top.lower()) for view in views]
        notes.append(f"A prior is sure of whatever its {level_name(beliefs.level)} interval implies.")
    caption = f"The chances that each prior gives {words.treatment} before the trial."
    rows = list(zip(*columns.values(), strict=True))
    return Group(Finding(positions.verdict), Table(caption, list(columns), rows, notes, text_columns))


@needs("a planned size, and a prior that is not flat")
@names_its_comparison
def assurance(subject: PlannedTrial, beliefs: Beliefs) -> Block:
    """Power averaged over each prior, also given that the treatment is truly superior (section 6.2)."""
    if not (found := assurances(beliefs)):
        return Group()
    words = words_of(subject.first)
    superior = _superior(Zones(words, beliefs))
    columns = {"assurance": "Chance of success", "assurance_if_superior": f"If it is truly {superior}"}
    if subject.first.plan.sides == 2:
        columns["p_harm_shown"] = f"Chance of showing {words.boundary('harm')}"
    if clears := all("p_clears_range" in values for values in found.values()):
        columns["p_clears_range"] = "Chance of clearing the range"
    rows = [[view.opinion.label, *(fmt.percent(values[key]) for key in columns)] for view, values in found.items()]
    chances = [(values["assurance"] or 0, view.opinion.label) for view, values in found.items()]
    notes = [
        "Power takes the effect hoped for as true. The chance of success, or assurance, allows for doubt about it."
    ]
    if clears:
        notes.append(
            f"The range is cleared if, at the full size, the {level_name(beliefs.level)} interval from the data alone "
            "lies wholly on the good side of the range of equivalence."
        )
    if len(found) < len(beliefs.opinions):
        notes.append("A flat prior predicts nothing before there are data.")
    caption = "Each prior's chance that the trial succeeds."
    return Group(
        Finding(f"The chance of showing that {words.success} {across(chances, beliefs)}.{alpha_sentence(subject)}"),
        Table(caption, ["Prior", *columns.values()], rows, notes, key="assurance-table"),
        _of_candidates(beliefs),
    )


def _of_candidates(beliefs: Beliefs) -> Table | None:
    if not (others := candidate_assurances(beliefs)):
        return None
    rows = [
        [view.opinion.label, *map(fmt.percent, (own["assurance"], *(each.get(view) for each in others.values())))]
        for view, own in assurances(beliefs).items()
    ]
    return Table("Each prior's chance of success with each design.", ["Prior", OWN_NAME, *others], rows)


def _superior(zones: Zones) -> str:
    if zones.beliefs.has_range:
        return zones.top.lower()
    if zones.words.non_inferiority:
        return "non-inferior"
    return "beyond the margin" if zones.words.has_margin else "better"


@needs("an efficacy boundary on the scale of the effect, and a prior to convince")
def convinced_at_boundaries(subject: PlannedTrial, beliefs: Beliefs) -> Block:
    """Who would be convinced by a result just on the efficacy boundary, in a sentence."""
    if (doubts := doubts_at_boundary(beliefs)) is None:
        return Group()
    zones = Zones(words_of(subject.first), beliefs)
    result = f"A result just on the {zones.words.efficacy} boundary"
    convince = "always convince" if doubts.looks > 1 else "convince"
    claim = f"of {zones.claim('success')}, which needs a chance of {needed(beliefs)}"
    if not doubts.doubters:
        who = "someone with no prior opinion" if beliefs.is_flat_alone else "every prior"
        return Finding(f"{result} would {convince} {who} {claim}.")
    who = quoted_labels(doubts.doubters, "or")
    if len(doubts.doubters) > MOST_NAMED:
        who = f"{len(doubts.doubters)} of the {len(doubts.least)} priors"
    lowest = min(doubts.least, key=doubts.least.__getitem__)
    return Finding(
        f"{result} would not {convince} {who} {claim}. "
        f"For “{lowest.label}” the chance could be as low as {zones.percent(doubts.least[lowest])}."
    )


@needs("boundaries in counts or on the scale of the effect")
@names_its_comparison
def at_boundaries(subject: PlannedTrial, beliefs: Beliefs) -> Block:
    """What each prior would conclude from a result just on each boundary (table I)."""
    plan, words = subject.first.plan, words_of(subject.first)
    if plan.counts:
        return _at_count_boundaries(words, beliefs, plan.counts)
    if plan.effect_design:
        return _at_z_boundaries(words, beliefs, plan.effect_design)
    return Group()


def _at_z_boundaries(words: Words, beliefs: Beliefs, design: Design) -> Block:
    found, count = at_z_boundaries(beliefs), len(design.boundaries.fractions)
    edges = {kind: edges_of(design, kind) for kind in ("efficacy", "futility")}

    def table(
        caption: str, looks: list[int], chance: Callable[[EdgeChances], float | None], claims: dict[str, str], key: str
    ) -> Table:
        rows = []
        for kind, side in edges.items():
            by_look = {edge.index: edge for edge in side}
            shown = [by_look.get(look) for look in looks]
            if not any(shown):
                continue
            observed = [words.effect(edge.estimate) if edge else fmt.ABSENT for edge in shown]
            rows.append(Row([f"On the {words.boundary(kind)} boundary{claims.get(kind, '')}"], "heading"))
            rows.append(Row([f"Observed {words.measure}", *observed], "strong"))
            for opinion, at in found.items():
                cells = [fmt.probability(chance(at[edge])) if edge else fmt.ABSENT for edge in shown]
                rows.append(Row([opinion.label, *cells], "indented"))
        return Table(caption, ["Prior", *(look_name(look, count) for look in looks)], rows, key=key)

    caption = "What each prior would conclude from a result just on each boundary."
    every_look, claims = spread_out(count, _MOST_COLUMNS), _claims(words, edges["futility"])
    concluding = table(caption, every_look, lambda chances: chances.right, claims, "at-boundaries-table")
    if not beliefs.plan.has_rule or all(edge.is_final for side in edges.values() for edge in side):
        return concluding
    caption = "The predictive probability of passing the final test, if a trial just on a boundary went on."
    interim_looks = spread_out(count - 1, _MOST_COLUMNS)
    return Group(concluding, table(caption, interim_looks, lambda chances: chances.success, {}, ""))


def _claims(words: Words, futility: Sequence[Edge]) -> dict[str, str]:
    """What it is for stopping at each boundary to be right, as the end of a heading."""
    claims = {"efficacy": f": the chance that {words.success}"}
    if futility:
        claims["futility"] = (
            f": the chance that the {words.measure} is {words.worse} {words.effect(futility[0].rejected)}, "
            "the effect which it rejects"
        )
    return claims


def _at_count_boundaries(words: Words, beliefs: Beliefs, plan: CountPlan) -> Table:
    """Each boundary on the posterior scale, with the predictive probability that remains there."""

    def cells(at: AtCount, view: View) -> list[str]:
        return [fmt.percent(at.benefit[view]), fmt.percent(at.passing[view], exact=at.is_settled)]

    rows, last_rule = [], None
    for edge in at_count_boundaries(beliefs):
        if edge.rule != last_rule:
            rows.append(Row([_COUNT_RULES[edge.rule]], "heading"))
            last_rule = edge.rule
        where = [look_name(edge.index, len(plan.sizes)), f"{plan.flipped(edge.successes, edge.size)} of {edge.size}"]
        for view in beliefs.before:
            rows.append(Row([*where, view.opinion.label, *cells(edge.stops, view), *cells(edge.goes_on, view)]))
            where = ["", ""]
    note = (
        f"Posterior is the chance that {words.success}. Predictive is the chance of passing the final test, were the "
        "trial to go on."
    )
    return Table(
        "Each boundary on the posterior scale, with the predictive probability of success that remains there.",
        ["Analysis", count_heading(words), "Prior", *["Posterior", "Predictive"] * 2],
        rows,
        [note],
        text_columns=(0, 1, 2),
        spans=[("", 3), ("At the count that stops", 2), ("One short of stopping", 2)],
        key="at-boundaries-table",
    )


@needs("a rule that can stop the trial early, and a prior that is not flat")
@names_its_comparison
def expected_size(subject: PlannedTrial, beliefs: Beliefs) -> Block:
    """The distribution of the trial's size, averaged over each prior, whole and truncated."""
    plan, found = subject.first.plan, endings(beliefs)
    if plan.counts:
        return _size_by_counts({view: each.whole for view, each in found.items()}, plan.counts)
    design = plan.effect_design
    if found and design and plan.has_rule and len(design.boundaries.fractions) > 1:
        return _size_by_z(words_of(subject.first), beliefs, design)
    return Group()


def _size_by_counts(found: Mapping[View, Ending], plan: CountPlan) -> Block:
    can_end_early = any(ending.chances[:-1].any() for ending in found.values())
    if not can_end_early or len(plan.sizes) > _MOST_COUNT_COLUMNS:
        return Group()
    rows = [
        [view.opinion.label, *map(fmt.percent, ending.chances), fmt.number(ending.expected, 1)]
        for view, ending in found.items()
    ]
    caption = "The chance that the trial ends at each size, and its expected size, under each prior."
    return Table(caption, ["Prior", *map(str, plan.sizes), "Expected"], rows, key="size-table")


def _size_by_z(words: Words, beliefs: Beliefs, design: Design) -> Table:
    fractions = design.boundaries.fractions
    looks, rows = spread_out(len(fractions), _MOST_COLUMNS), []

    def cells(ending: Ending) -> list[str]:
        since_last_column = np.diff(ending.chances.cumsum()[looks], prepend=0)
        return [*map(fmt.percent, since_last_column), fmt.number(ending.expected)]

    for view, (whole, truncated) in endings(beliefs).items():
        rows.append([view.opinion.label, "Whole", *cells(whole)])
        if truncated:
            rows.append(["", "Truncated", *cells(truncated)])
    notes = [
        f"A truncated prior keeps only the effects from {words.interval(usual_effects(design))}, which have power "
        "from 0.1% to 99.9%, so that a vague prior's extremes do not dominate."
    ]
    if len(looks) < len(fractions):
        notes.append("Each column takes in the looks since the one before.")
    sizes = [fmt.number(fractions[look] * (beliefs.plan.size or 0)) for look in looks]
    return Table(
        f"The chance that the trial ends at each size, and its expected {words.unit}, under each prior.",
        ["Prior", "Taken", *sizes, "Expected"],
        rows,
        notes,
        text_columns=(0, 1),
        spans=[("", 2), (f"Ends at this many {words.unit}", len(looks)), ("", 1)],
        key="size-table",
    )
