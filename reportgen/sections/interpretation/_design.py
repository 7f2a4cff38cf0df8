"""The design as a Bayesian sees it: who is uncertain, how likely success is, and the stopping rule.

See Emerson, Kittelson and Gillen (2007).
"""

from typing import Any

import numpy as np

from reportgen.analysis import PlannedTrial
from reportgen.analysis.beliefs import (
    Beliefs,
    View,
    assurances,
    chances_at_count,
    edges_of,
    ending_by_counts,
    ending_by_z,
    stopping_counts,
    usual_effects,
)
from reportgen.blocks import Block, Finding, Group, Row, Table, omitted
from reportgen.blocks import format as fmt
from reportgen.sections._views import words_of
from reportgen.sections._words import Words, level_name
from reportgen.sections.design._counts import count_heading
from reportgen.sections.design._rules import look_name
from reportgen.sections.interpretation._convinced import PriorPositions, across, flat_alone, needed
from reportgen.sections.interpretation._opinions import (
    alpha_sentence,
    as_values,
    by_prior,
    names_its_comparison,
    unknown,
)
from reportgen.sections.interpretation._zones import Zones
from reportgen.stats.predictive import CountPlan

_POSITIONS = {
    "A": "Sure that it is inferior",
    "B": "Sure that it is not {top}",
    "C": "Uncertain either way",
    "C_star": "Sure that it is equivalent",
    "D": "Sure that it is not inferior",
    "E": "Sure that it is {top}",
}
_MOST_COLUMNS = 6
_COUNT_RULES = {
    "efficacy": "The efficacy boundary",
    "futility": "The futility boundary",
    "repeated_test": "For comparison: stopping when a repeated test rejects the alternative at 0.005",
}


@names_its_comparison
def ethics(subject: PlannedTrial, beliefs: Beliefs) -> Block:
    """Who is still uncertain before the trial (Spiegelhalter and others, section 4.3)."""
    standing = PriorPositions(subject, beliefs)
    if not standing.views:
        return omitted("Who is uncertain, and the chance of success", "A flat prior holds no opinion before the trial.")
    views, words, zones, columns = standing.views, words_of(subject), standing.zones, standing.columns()
    columns.pop("Success", None)
    convinced = columns.pop("Convinced")
    for value, effect in beliefs.thresholds:
        columns[f"Better than {words.given(value)}"] = [zones.percent(view.belief.above(effect)) for view in views]
    columns["Already convinced"] = convinced
    if beliefs.has_range:
        columns["Against the range"] = [_POSITIONS[view.position].format(top=zones.top.lower()) for view in views]
    table = Table(
        f"The chances that each prior gives {words.treatment} before the trial.",
        ["Prior", *columns],
        [[view.opinion.label, *cells] for view, *cells in zip(views, *columns.values(), strict=True)],
        [f"A prior is sure of whatever its {level_name(beliefs.level)} interval implies." * beliefs.has_range],
        (0, len(columns)) if beliefs.has_range else (0,),
    )
    return Group(Finding(standing.verdict), table)


@names_its_comparison
def assurance(subject: PlannedTrial, beliefs: Beliefs) -> Block:
    """Power averaged over each prior, also given that the treatment is truly superior (section 6.2)."""
    found, blank = assurances(beliefs), unknown(beliefs, "assurance", "assurance_if_superior")
    if not found:
        return blank
    words, zones = words_of(subject), Zones(words_of(subject), beliefs)
    truly = zones.top.lower() if beliefs.has_range else "non-inferior" if words.non_inferiority else "better"
    if words.has_margin and not words.non_inferiority and not beliefs.has_range:
        truly = "beyond the margin"
    columns = {"assurance": "Chance of success", "assurance_if_superior": f"If it is truly {truly}"}
    if subject.plan.sides == 2 and not words.one_arm:
        columns["p_harm_shown"] = f"Chance of showing {words.boundary('harm')}"
    rows = [[view.opinion.label, *(fmt.percent(values[key]) for key in columns)] for view, values in found.items()]
    chances = [(values["assurance"] or 0, view.opinion.label) for view, values in found.items()]
    notes = [
        "Power takes the effect hoped for as true. The chance of success, or assurance, allows for doubt about it.",
        "A flat prior predicts nothing before there are data." * (len(found) < len(beliefs.opinions)),
    ]
    return Group(
        blank,
        Finding(f"The chance of showing that {words.success} {across(chances, beliefs)}.{alpha_sentence(subject)}"),
        Table(
            "Each prior's chance that the trial succeeds.",
            ["Prior", *columns.values()],
            rows,
            notes,
            key="assurance-table",
        ),
        values=by_prior(found),
    )


def spread_out(count: int, most: int) -> list[int]:
    """Up to `most` of the indices, evenly spaced, with the first and the last."""
    return sorted({round(at) for at in np.linspace(0, count - 1, min(count, most))})


def _at_count_boundaries(words: Words, views: list[View], plan: CountPlan) -> Block:
    """Each boundary on the posterior scale, with the predictive probability that remains there."""
    rows, values = [], {view: [dict[str, float]() for _ in plan.sizes] for view in views}
    for key, counts in stopping_counts(plan).items():
        edges = [(look, count) for look, count in enumerate(counts) if 0 <= count <= plan.sizes[look]]
        if edges:
            rows.append(Row([_COUNT_RULES[key]], "heading"))
        for look, count in edges:
            size, onward = plan.sizes[look], count - 1 if key == "efficacy" else count + 1
            settled = [not 0 < plan.planned.efficacy[-1] - at <= plan.size - size for at in (count, onward)]
            where = [look_name(look, len(plan.sizes)), f"{plan.flipped(count, size)} of {size}"]
            for view in views:
                benefit, passing = chances_at_count(plan, view, count, size)
                benefit_next, passing_next = chances_at_count(plan, view, min(max(onward, 0), size), size)
                found = {"p_benefit": benefit, "p_success": passing, "p_success_next": passing_next}
                values[view][look] |= {f"{key}_{name}": chance for name, chance in found.items()}
                if key == "efficacy":
                    values[view][look]["efficacy"] = benefit
                stops = [fmt.percent(benefit), fmt.percent(passing, exact=settled[0])]
                goes_on = [fmt.percent(benefit_next), fmt.percent(passing_next, exact=settled[1])]
                rows.append(Row([*(where if view is views[0] else ["", ""]), view.opinion.label, *stops, *goes_on]))
    table = Table(
        "Each boundary on the posterior scale, with the predictive probability of success that remains there.",
        ["Analysis", count_heading(words), "Prior", *["Posterior", "Predictive"] * 2],
        rows,
        [
            f"Posterior is the chance that {words.success}. Predictive is the chance of passing the final "
            "test, were the trial to go on."
        ],
        text_columns=(0, 1, 2),
        spans=[("", 3), ("At the count that stops", 2), ("One short of stopping", 2)],
        key="at-boundaries-table",
    )
    return Group(table, values=by_prior({view: {"at_boundaries": looks} for view, looks in values.items()}))


@names_its_comparison
def at_boundaries(subject: PlannedTrial, beliefs: Beliefs) -> Block:
    """What each prior would conclude from a result just on each boundary (table I)."""
    design, words, opinions = subject.plan.effect_design, words_of(subject), beliefs.opinions
    if subject.plan.counts:
        return _at_count_boundaries(words, beliefs.before, subject.plan.counts)
    if design is None or not opinions:
        return unknown(beliefs, "at_boundaries")
    count = len(design.boundaries.fractions)
    edges = {kind: edges_of(design, kind) for kind in ("efficacy", "futility")}
    every = edges["efficacy"] + edges["futility"]
    found = {(opinion.name, edge): edge.chances(design, opinion.prior) for opinion in opinions for edge in every}
    blank: dict[str, Any] = dict.fromkeys(("efficacy", "futility", "efficacy_p_success", "futility_p_success"))
    values = {opinion.name: {"at_boundaries": [dict(blank) for _ in range(count)]} for opinion in opinions}
    for (name, edge), chances in found.items():
        values[name]["at_boundaries"][edge.index].update({edge.kind: chances[0], f"{edge.kind}_p_success": chances[1]})

    def table(caption: str, among: int, which: int, claims: dict[str, str], key: str) -> Table:
        looks, rows = spread_out(among, _MOST_COLUMNS), []
        for kind, side in edges.items():
            shown = [next((edge for edge in side if edge.index == look), None) for look in looks]
            if not any(shown):
                continue
            observed = [words.effect(edge.estimate if edge else None) for edge in shown]
            rows.append(Row([f"On the {words.boundary(kind)} boundary{claims.get(kind, '')}"], "heading"))
            rows.append(Row([f"Observed {words.measure}", *observed], "strong"))
            for opinion in opinions:
                cells = [fmt.probability(found[opinion.name, edge][which] if edge else None) for edge in shown]
                rows.append(Row([opinion.label, *cells], "indented"))
        return Table(caption, ["Prior", *(look_name(look, count) for look in looks)], rows, key=key)

    claims = {"efficacy": f": the chance that {words.success}"}
    if edges["futility"]:
        claims["futility"] = (
            f": the chance that the {words.measure} is {words.worse} "
            f"{words.effect(edges['futility'][0].rejected)}, the effect which it rejects"
        )
    early = subject.plan.has_rule and not all(edge.is_final for edge in every)
    concluding = "What each prior would conclude from a result just on each boundary."
    predicting = "The predictive probability of passing the final test, if a trial just on a boundary went on."
    return Group(
        table(concluding, count, 0, claims, "at-boundaries-table"),
        table(predicting, count - 1, 1, {}, "") if early else None,
        values=as_values(priors=values),
    )


def convinced_at_boundaries(subject: PlannedTrial, beliefs: Beliefs) -> Block:
    """Who would be convinced by a result just on the efficacy boundary, in a sentence."""
    design, words, zones = subject.plan.effect_design, words_of(subject), Zones(words_of(subject), beliefs)
    if subject.plan.counts or design is None or not (edges := edges_of(design, "efficacy")):
        return Group()
    least = {
        opinion.label: min(edge.chances(design, opinion.prior)[0] for edge in edges) for opinion in beliefs.opinions
    }
    doubters = [f"“{label}”" for label, chance in least.items() if chance < (1 + beliefs.level) / 2 - 1e-6]
    start = f"A result just on the {words.efficacy} boundary"
    claim = f"of {zones.claims[1]}, which needs a chance of {needed(beliefs)}"
    if not doubters:
        who = "someone with no prior opinion" if flat_alone(beliefs) else "every prior"
        return Finding(f"{start} would {'always ' * (len(edges) > 1)}convince {who} {claim}.")
    who = fmt.listed(doubters, "or") if len(doubters) <= 3 else f"{len(doubters)} of the {len(least)} priors"
    lowest = min(least, key=least.__getitem__)
    return Finding(
        f"{start} would not {'always ' * (len(edges) > 1)}convince {who} {claim}. "
        f"For “{lowest}” the chance could be as low as {zones.percent(least[lowest])}."
    )


def _size_by_counts(views: list[View], plan: CountPlan) -> Block:
    found = {view: ending_by_counts(plan, view) for view in views}
    sizes = {view: float(chances @ plan.sizes) for view, chances in found.items()}
    table = Table(
        "The chance that the trial ends at each size, and its expected size, under each prior.",
        ["Prior", *map(str, plan.sizes), "Expected"],
        [[view.opinion.label, *map(fmt.percent, found[view]), fmt.number(sizes[view], 1)] for view in views],
        key="size-table",
    )
    shown = len(plan.sizes) <= 10 and any(chances[:-1].any() for chances in found.values())
    return Group(table if shown else None, values=by_prior({view: {"expected_size": sizes[view]} for view in views}))


@names_its_comparison
def expected_size(subject: PlannedTrial, beliefs: Beliefs) -> Block:
    """The distribution of the trial's size, averaged over each prior, whole and truncated."""
    plan, words, design = subject.plan, words_of(subject), subject.plan.effect_design
    blank = unknown(beliefs, "expected_size", "expected_size_truncated")
    if plan.counts:
        return Group(blank, _size_by_counts(beliefs.before, plan.counts))
    if design is None or plan.exact_size is None or not beliefs.before:
        return blank
    usual, sizes = usual_effects(design), design.boundaries.fractions * plan.exact_size
    looks, rows = spread_out(len(sizes), _MOST_COLUMNS), []
    values = {view: dict[str, object]() for view in beliefs.before}
    for view in beliefs.before:
        for suffix, ending in zip(("", "_truncated"), ending_by_z(design, view, usual), strict=True):
            values[view] |= {f"expected_size{suffix}": ending @ sizes, f"size_distribution{suffix}": ending}
            names = ["", "Truncated"] if suffix else [view.opinion.label, "Whole"]
            grouped = np.diff(np.r_[0, ending.cumsum()[looks]])
            rows.append([*names, *map(fmt.percent, grouped), fmt.number(float(ending @ sizes))])
    headings = [fmt.number(design.boundaries.fractions[look] * (plan.size or 0)) for look in looks]
    table = Table(
        f"The chance that the trial ends at each size, and its expected {words.unit}, under each prior.",
        ["Prior", "Taken", *headings, "Expected"],
        rows,
        [
            f"A truncated prior keeps only the effects from {words.interval(usual)}, which have power "
            "from 0.1% to 99.9%, so that a vague prior's extremes do not dominate.",
            "Each column takes in the looks since the one before." if len(looks) < len(sizes) else "",
        ],
        text_columns=(0, 1),
        spans=[("", 2), (f"Ends at this many {words.unit}", len(looks)), ("", 1)],
        key="size-table",
    )
    return Group(blank, table if plan.has_rule and len(sizes) > 1 else None, values=by_prior(values))
