"""The stopping rule as a Bayesian sees it (Emerson, Kittelson and Gillen, 2007)."""

import math
from dataclasses import dataclass

import numpy as np

from reportgen.analysis.beliefs._community import Beliefs, for_normal_likelihood
from reportgen.blocks import Block, Finding, Group, Table
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import Row
from reportgen.sections._views import Reported
from reportgen.sections.design._curves import look_name
from reportgen.sections.interpretation import _one_arm
from reportgen.sections.interpretation._assurance import averaged
from reportgen.sections.interpretation._opinions import by_prior, unknown
from reportgen.stats.bayes import Belief
from reportgen.stats.sequential import Design
from reportgen.stats.sequential._rules import estimate_needed

_MOST_COLUMNS = 6


@dataclass(frozen=True)
class Edge:
    """A result just on a boundary. Stopping there rejects the effect `rejected`."""

    index: int
    name: str
    kind: str
    z: float
    se: float
    rejected: float

    @property
    def estimate(self) -> float:
        return self.z * self.se

    def chance_right(self, posterior: Belief) -> float:
        return posterior.above(0.0) if self.kind == "efficacy" else posterior.below(self.rejected)


def edges_of(design: Design, kind: str) -> list[Edge]:
    fractions, values = design.boundaries.fractions.tolist(), getattr(design.boundaries, kind).tolist()
    rejected = (
        design.effect_with_power(1 - design.rule.beta)
        if kind == "futility" and any(map(math.isfinite, values))
        else 0.0
    )
    return [
        Edge(index, look_name(index, len(values)), kind, z, 1 / math.sqrt(fraction * design.information), rejected)
        for index, (fraction, z) in enumerate(zip(fractions, values, strict=True))
        if math.isfinite(z)
    ]


def spread_out(count: int, most: int) -> list[int]:
    """Up to `most` of the indices, evenly spaced, with the first and the last."""
    return sorted({round(at) for at in np.linspace(0, count - 1, min(count, most))})


def _on_edge(design: Design, prior: Belief, edge: Edge) -> tuple[float, float | None]:
    """The chance that stopping is right, and the predictive chance of final success had the trial gone on."""
    posterior, fraction = prior.update(edge.estimate, edge.se), float(design.boundaries.fractions[edge.index])
    if fraction == 1:
        return edge.chance_right(posterior), None
    needed = estimate_needed(edge.z, fraction, design.information, float(design.boundaries.efficacy[-1]))
    return edge.chance_right(posterior), posterior.estimate_above(*needed)


def at_boundaries(subject: Reported, beliefs: Beliefs) -> Block:
    """What each prior would conclude from a result just on each boundary (table I)."""
    if subject.plan.counts:
        return _one_arm.at_boundaries(subject, beliefs, subject.plan.counts)
    design, words = subject.plan.effect_design, subject.words
    priors = [(opinion, for_normal_likelihood(opinion.prior)) for opinion in beliefs.opinions]
    if design is None or not priors:
        return Group(values=unknown(beliefs, "at_boundaries"))
    count = len(design.boundaries.fractions)
    edges = {kind: edges_of(design, kind) for kind in ("efficacy", "futility")}
    found = {
        (opinion.name, edge): _on_edge(design, prior, edge)
        for opinion, prior in priors
        for side in edges.values()
        for edge in side
    }
    blank = dict.fromkeys(("efficacy", "futility", "efficacy_p_success", "futility_p_success"))
    values: dict[str, dict[str, list[dict[str, float | None]]]] = {
        opinion.name: {"at_boundaries": [dict(blank) for _ in range(count)]} for opinion, _ in priors
    }
    for (name, edge), chances in found.items():
        values[name]["at_boundaries"][edge.index].update({edge.kind: chances[0], f"{edge.kind}_p_success": chances[1]})

    def table(caption: str, looks: list[int], which: int, claims: dict[str, str], key: str) -> Table:
        rows = []
        for kind, side in edges.items():
            at = {edge.index: edge for edge in side}
            if at.keys() & looks:
                rows.append(Row([f"On the {words.boundary(kind)} boundary{claims.get(kind, '')}"], "heading"))
                rows.append(
                    Row(
                        [
                            f"Observed {words.measure}",
                            *(words.effect(at[look].estimate if look in at else None) for look in looks),
                        ],
                        "strong",
                    )
                )
                rows += [
                    Row(
                        [
                            opinion.label,
                            *(
                                fmt.probability(found[opinion.name, at[look]][which] if look in at else None)
                                for look in looks
                            ),
                        ],
                        "indented",
                    )
                    for opinion, _ in priors
                ]
        return Table(caption, ["Prior", *(look_name(look, count) for look in looks)], rows, key=key)

    claims = {"efficacy": f": the chance that {words.success}"}
    if edges["futility"]:
        claims["futility"] = (
            f": the chance that the {words.measure} is {words.worse} "
            f"{words.effect(edges['futility'][0].rejected)}, the effect which it rejects"
        )
    least, name, edge = min(
        ((found[opinion.name, edge][0], opinion.label, edge) for opinion, _ in priors for edge in edges["efficacy"]),
        key=lambda entry: entry[0],
    )
    where = "the final analysis" if edge.name == "Final" else edge.name.lower()
    early = subject.plan.has_rule and any(edge.index < count - 1 for side in edges.values() for edge in side)
    return Group(
        Finding(
            f"A result just on the {words.efficacy} boundary leaves every prior with a chance of no less than "
            f"{fmt.percent(least)} "
            f"that {words.success}. The least convinced is “{name}”, at {where}."
        ),
        table(
            "What each prior would conclude from a result just on each boundary.",
            spread_out(count, _MOST_COLUMNS),
            0,
            claims,
            "at-boundaries-table",
        ),
        table(
            "The predictive probability of passing the final test, if a trial just on a boundary went on.",
            spread_out(count - 1, _MOST_COLUMNS),
            1,
            {},
            "",
        )
        if early
        else None,
        values={"interpretation": {"priors": values}},
    )


def usual_effects(design: Design) -> tuple[float, float]:
    """The effects between those with power 0.001 and 0.999."""
    return design.effect_with_power(0.001), design.effect_with_power(0.999)


def expected_size(subject: Reported, beliefs: Beliefs) -> Block:
    """The distribution of the trial's size, averaged over each prior, whole and truncated."""
    plan, words, design = subject.plan, subject.words, subject.plan.effect_design
    blank = Group(values=unknown(beliefs, "expected_size", "expected_size_truncated"))
    if plan.counts:
        return Group(blank, _one_arm.expected_size(beliefs, plan.counts))
    if design is None or plan.exact_size is None or not beliefs.before:
        return blank
    (low, high), sizes = usual_effects(design), design.boundaries.fractions * plan.exact_size
    looks, rows, values = spread_out(len(sizes), _MOST_COLUMNS), [], {}
    for view in beliefs.before:
        effects, weights, crossing = averaged(design, view.belief, low, high)
        found: dict[str, object] = {}
        for suffix, name, mass in (
            ("", "Whole", weights),
            ("_truncated", "Truncated", weights * ((effects > low) & (effects < high))),
        ):
            stopping = mass @ crossing.stopping / mass.sum() if mass.sum() > 1e-12 else np.full(len(sizes), np.nan)
            found |= {f"expected_size{suffix}": stopping @ sizes, f"size_distribution{suffix}": stopping}
            grouped = np.diff(np.r_[0, stopping.cumsum()[looks]])
            rows.append(
                [view.opinion.label * (not suffix), name, *map(fmt.percent, grouped), fmt.number(stopping @ sizes)]
            )
        values[view.opinion.name] = found
    table = Table(
        f"The chance that the trial ends at each size, and its expected {words.unit}, under each prior.",
        [
            "Prior",
            "Taken",
            *(fmt.number(design.boundaries.fractions[look] * (plan.size or 0)) for look in looks),
            "Expected",
        ],
        rows,
        [
            (
                f"A truncated prior keeps only the effects from {words.interval((low, high))}, which have power "
                "from 0.1% to 99.9%, so that a vague prior's extremes do not dominate."
            ),
            "Each column takes in the looks since the one before." * (len(looks) < len(sizes)),
        ],
        text_columns=(0, 1),
        spans=[("", 2), (f"Ends at this many {words.unit}", len(looks)), ("", 1)],
        key="size-table",
    )
    return Group(
        blank,
        table if plan.has_rule and len(sizes) > 1 else None,
        values=by_prior(beliefs.before, lambda view: values[view.opinion.name]),
    )
