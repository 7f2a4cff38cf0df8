"""Conclusions over all normal priors (Emerson, Kittelson and Gillen, 2007, figures 1 to 3)."""

import math

from reportgen.analysis._comparison import Comparison
from reportgen.analysis._planned import PlannedTrial
from reportgen.analysis._trial import TrialAtLook
from reportgen.analysis.beliefs._community import Beliefs
from reportgen.analysis.beliefs._design import Edge, edges_of, expected_sizes, usual_effects
from reportgen.blocks import Block, Figure, Group
from reportgen.blocks import _format as fmt
from reportgen.blocks._plot import shortened
from reportgen.sections._views import words_of
from reportgen.sections._words import level_name
from reportgen.sections.interpretation._likelihood import left_out
from reportgen.sections.interpretation._naming import names_its_comparison
from reportgen.sections.interpretation._prior_map import PriorMap, Surface
from reportgen.sections.interpretation._stopping import spread_out
from reportgen.stats.bayes._robustness import normal_posteriors
from reportgen.stats.sequential import Design

_MOST_PANELS = 6


def _design_map(subject: PlannedTrial, beliefs: Beliefs, design: Design) -> PriorMap:
    return PriorMap(subject, beliefs, design, 1 / math.sqrt(design.information))


def _result_map(analysis: TrialAtLook, beliefs: Beliefs) -> tuple[PriorMap, float, float] | None:
    look, design = analysis.now, analysis.plan.effect_design
    if look.estimate is None or not look.se or words_of(analysis).one_arm or beliefs.is_exact(look):
        return None
    if design:
        return _design_map(analysis, beliefs, design), look.estimate, look.se
    return PriorMap(analysis, beliefs, None, look.se, look.estimate), look.estimate, look.se


def _tint(beliefs: Beliefs) -> str:
    return f"Priors in the grey area give more than {level_name((1 + beliefs.level) / 2)}."


def _edge_name(subject: PlannedTrial, edge: Edge) -> str:
    kind = "" if edge.is_final and edge.kind == "efficacy" else f", {words_of(subject).boundary(edge.kind)}"
    name = "Final" if edge.is_final else f"Look {edge.index + 1}"
    return f"{name}{kind}: observed {words_of(subject).effect(edge.estimate)}"


def _edges_figure(chart: PriorMap, edges: list[Edge], most: int, caption: str, key: str) -> Figure:
    """Figure 2: the chance that stopping is the right call; for efficacy, beside the prior's own chance."""
    surfaces, efficacy = [], edges[0].kind == "efficacy"
    for edge in (edges[index] for index in spread_out(len(edges), most)):
        mean, sd = normal_posteriors(chart.means, chart.sds, edge.estimate, edge.se)
        z = (mean if efficacy else edge.rejected - mean) / sd
        surfaces.append(chart.chance(_edge_name(chart.subject, edge), z))
    if efficacy:
        surfaces.append(chart.chance("Before any data", chart.means / chart.sds))
    return Figure(f"{caption} {_tint(chart.beliefs)} {chart.axes_note}", caption, chart.draw(surfaces), key)


@names_its_comparison
def all_priors_at_boundaries(subject: PlannedTrial, beliefs: Beliefs) -> Block:
    """Which normal priors would be convinced by a result just on the efficacy boundary."""
    if (design := subject.plan.effect_design) is None:
        return Group()
    words = words_of(subject)
    caption = (
        f"The chance that {words.success}, after a result just on the {words.efficacy} boundary, for every "
        "normal prior."
    )
    chart = _design_map(subject, beliefs, design)
    return _edges_figure(chart, edges_of(design, "efficacy"), 3, caption, "contours-figure")


@names_its_comparison
def all_priors_at_result(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """Which normal priors are convinced by the observed result."""
    if (found := _result_map(analysis, beliefs)) is None:
        return Group(left_out("The maps over all normal priors", analysis, beliefs))
    chart, estimate, se = found
    mean, sd = normal_posteriors(chart.means, chart.sds, estimate, se)
    side, claim = (-1, words_of(analysis).failure) if estimate < -se else (1, words_of(analysis).success)
    caption = f"The chance that {claim}, given these data, for every normal prior."
    svg = chart.draw([chart.chance(fmt.capitalised(shortened(f"chance that {claim}", 95)), side * mean / sd)])
    return Figure(f"{caption} {_tint(beliefs)} {chart.axes_note}", caption, svg, "contours-figure")


def _summaries(chart: PriorMap, estimate: float, se: float, with_benefit: bool) -> list[Surface]:
    words, beliefs, alternative = words_of(chart.subject), chart.beliefs, chart.subject.plan.alternative
    mean, sd = normal_posteriors(chart.means, chart.sds, estimate, se)
    reach, level = words.sign * beliefs.reach * sd, level_name(beliefs.level)
    surfaces = [
        chart.effect(f"Lower limit of the {level} interval", mean - reach),
        chart.effect(f"Upper limit of the {level} interval", mean + reach),
        chart.effect("Posterior mean", mean),
    ]
    if alternative is not None:
        title = f"Chance of the design effect ({words.given(chart.subject.plan.spec.alternative or 0)}) or better"
        surfaces.append(chart.chance(title, (mean - alternative) / sd))
    elif beliefs.has_range:
        upper = beliefs.equivalence.upper
        surfaces.append(chart.chance(f"Chance of an effect {words.better} {words.effect(upper)}", (mean - upper) / sd))
    if with_benefit:
        surfaces.append(chart.chance(f"Chance of {words.success_noun}", mean / sd))
    return surfaces


def _size_figure(chart: PriorMap, design: Design) -> Figure:
    """Figure 3."""
    words, ends = words_of(chart.subject), usual_effects(design)
    sizes = expected_sizes(design, chart.subject.plan.exact_size or 0, chart.means, chart.sds)
    caption = (
        f"The expected number of {words.unit} for every normal prior, truncated to the effects from "
        f"{words.interval(ends)}."
    )
    svg = chart.draw([chart.amount(f"Expected {words.unit}", sizes)])
    return Figure(f"{caption} {chart.axes_note}", caption, svg, "size-contours")


def _design_figures(subject: PlannedTrial, beliefs: Beliefs, design: Design) -> list[Figure]:
    chart, words, figures = _design_map(subject, beliefs, design), words_of(subject), []
    efficacy, futility = edges_of(design, "efficacy"), edges_of(design, "futility")
    if futility:
        caption = (
            f"The chance that the {words.measure} is {words.worse} {words.effect(futility[0].rejected)}, after a "
            "result just on the futility boundary, for every normal prior."
        )
        figures.append(_edges_figure(chart, futility, 2, caption, "futility-contours"))
    halfway = [
        min(side[:-1], key=lambda edge: abs(design.boundaries.fractions[edge.index] - 0.5))
        for side in (efficacy, futility)
        if side[:-1]
    ]
    for edge in halfway[-1:] or efficacy[-1:]:
        boundary = f"the {words.boundary(edge.kind)} boundary at look {edge.index + 1}"
        where = "the final critical value" if edge.is_final else boundary
        caption = (
            f"What every normal prior would conclude from {words.an_effect(edge.estimate)}, which is just on {where}."
        )
        svg = chart.draw(_summaries(chart, edge.estimate, edge.se, with_benefit=False))
        figures.append(Figure(f"{caption} {chart.axes_note}", caption, svg, f"contours-{edge.kind}-{edge.index + 1}"))
    if halfway:
        figures.append(_size_figure(chart, design))
    rivals = [(name, rival) for name, plan in subject.plan.candidates().items() if (rival := plan.effect_design)]
    surfaces = []
    for name, rival in rivals:
        for edge in edges_of(rival, "efficacy")[:1]:
            mean, sd = normal_posteriors(chart.means, chart.sds, edge.estimate, edge.se)
            surfaces.append(chart.chance(f"{shortened(name, 26)}: observed {words.effect(edge.estimate)}", mean / sd))
    caption = (
        f"For each candidate rule, the chance that {words.success}, after a result just on its first "
        f"{words.efficacy} boundary."
    )
    for start in range(0, len(surfaces), _MOST_PANELS):
        svg = chart.draw(surfaces[start : start + _MOST_PANELS])
        figures.append(Figure(f"{caption} {_tint(beliefs)} {chart.axes_note}", caption, svg, "candidate-contours"))
    return figures


@names_its_comparison
def further_contours(subject: PlannedTrial, beliefs: Beliefs) -> Block:
    """For the appendix: the posterior mean, its limits, the chance of the design effect, and the expected size."""
    if not isinstance(subject, TrialAtLook | Comparison):
        design = subject.plan.effect_design
        return Group(*_design_figures(subject, beliefs, design)) if design else Group()
    if (found := _result_map(subject, beliefs)) is None:
        return Group()
    chart, estimate, se = found
    caption = (
        f"What every normal prior concludes about the {words_of(subject).measure} from the observed "
        f"{words_of(subject).effect(estimate)}."
    )
    svg = chart.draw(_summaries(chart, estimate, se, estimate < -se))
    return Figure(f"{caption} {chart.axes_note}", caption, svg, "further-contours")
