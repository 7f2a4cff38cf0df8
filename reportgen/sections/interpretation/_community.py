"""Who holds which prior, where it came from, and how the data moved the weights of each mixture."""

import math

import numpy as np

from reportgen.analysis import Comparison, PlannedTrial, TrialAtLook
from reportgen.analysis.beliefs import (
    Beliefs,
    Opinion,
    View,
    Weights,
    elicitation,
    fit_gap,
    fitted_below,
    label_of,
    meta_analysis,
    mixtures,
    with_beliefs,
)
from reportgen.blocks import Block, Figure, Group, Note, Row, Table, for_notes, needs
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import INK, WIDTH, canvas, shortened, text_width
from reportgen.sections._axes import bare_left, swatch
from reportgen.sections._forest import Entry, forest
from reportgen.sections._verbatim import verbatim
from reportgen.sections._views import words_of
from reportgen.sections._withheld import unless_withheld
from reportgen.sections._words import Words, level_name
from reportgen.sections.interpretation._opinions import (
    as_at,
    every_posterior,
    names_its_comparison,
    of_each,
    pen,
    sentences,
)
from reportgen.sections.interpretation._zones import Zones, chances_in_words, density_panels
from reportgen.stats.bayes import RateEffect
from reportgen.trial import PriorSpec, article
from reportgen.trial.priors import Elicitation, evidence_likelihood, experts_range

WEIGHT_KEY = "A prior's weight is the size of a trial that would be as informative."
_HOPE = "the effect hoped for"
_POOR_FIT = 0.1
_MOST_EXPERTS = 25  # in one figure
_HISTOGRAM = "#b9c2cc"


@unless_withheld
@names_its_comparison
def community(subject: PlannedTrial, beliefs: Beliefs) -> Block:
    """Each prior with its source and weight, against the range of equivalence."""
    zones = Zones(words_of(subject.first), beliefs)
    blocks: list[Block | None] = [_scope(subject)]
    blocks.append(_flat_note(zones.words, beliefs.opinions[0]) if beliefs.is_flat_alone else _priors_table(zones))
    if beliefs.unscaled:
        names = fmt.listed([f"“{label_of(name)}”" for name in beliefs.unscaled])
        blocks.append(Note(f"Left out: {names}, which rests on the trial's final standard error. That is not known."))
    if beliefs.has_range or not beliefs.is_flat_alone:
        blocks.append(Note(zones.definition))
    if beliefs.before and not beliefs.is_flat_alone and not subject.kind.has_looks:
        blocks.append(_priors_figure(zones))
    return Group(*blocks, _advice_on_weights(beliefs), priors_own_words(subject, beliefs))


def priors_own_words(trial: PlannedTrial, beliefs: Beliefs) -> Block | None:
    """What the user wrote of one comparison's priors, which must not be respelt."""
    names = [opinion.label for opinion in beliefs.opinions if opinion.name != "sceptical"]
    outside = {name: beliefs.spec.external[name] for name in beliefs.external(trial.look_number)}
    return verbatim(trial, names, [opinion.spec for opinion in beliefs.opinions], outside)


def _scope(trial: PlannedTrial) -> Note | None:
    if not trial.has_several:
        return None
    words = words_of(trial.first)
    arms = words.treatment if words.one_arm else f"{words.treatment} against {words.control}"
    text = (
        f"Unless it names another, all of this part is about the first of {len(trial.comparisons)} comparisons: "
        f"{arms}, on “{trial.first.study.endpoint.name}”. Nothing here is adjusted for their number."
    )
    return Note(sentences(text, as_at(trial.first)))


def _flat_note(words: Words, opinion: Opinion) -> Note:
    prespecified = {
        True: "It was pre-specified.",
        False: "It was not pre-specified.",
        None: "Whether it was pre-specified is not stated.",
    }
    weight = "which weighs as much as 2 patients" if words.one_arm else "which has no weight"
    text = f"The only prior is a flat one, {weight}: it stands for someone with no prior opinion."
    if opinion.spec.source:
        text += f" Its source: {opinion.spec.source.removesuffix('.')}."
    return Note(f"{text} {prespecified[opinion.spec.prespecified]}")


def weight_in_figures(weight: float | None) -> str:
    is_small = weight is not None and 0 < weight < 10
    return fmt.number(weight, 1 if is_small else 0)


def _priors_table(zones: Zones) -> Table:
    words, beliefs, rows = zones.words, zones.beliefs, []
    views = {view.opinion: view for view in beliefs.before}
    for opinion in beliefs.opinions:
        belief, weight = "No opinion", "0"
        if view := views.get(opinion):
            belief, weight = words.effect_and_interval(view.median, view.interval), weight_in_figures(view.weight)
        prespecified = {True: "Yes", False: "No", None: "Not stated"}[opinion.spec.prespecified]
        rows.append([opinion.label, source_of(words, opinion.spec) or "Not stated", belief, weight, prespecified])
    notes = [WEIGHT_KEY]
    if words.scale.measure.expects_dispersion and beliefs.plan.spec.dispersion is None:
        notes.append(
            "It counts events that do not cluster in some patients, so this trial's own may each be worth less."
        )
    if _lacks_a_weight(beliefs):
        notes.append("A dash means that the design gives too little to work it out.")
    return Table(
        f"The priors: where each came from, and what it held about the {words.measure} before the trial.",
        ["Prior", "Source", zones.interval_heading, f"Weight, in {words.unit}", "Pre-specified"],
        rows,
        notes,
        text_columns=(0, 1, 4),
        key="priors-table",
    )


def _lacks_a_weight(beliefs: Beliefs) -> bool:
    return any(view.weight is None for view in beliefs.before)


def _advice_on_weights(beliefs: Beliefs) -> Block | None:
    key = beliefs.plan.scale.measure.planning_key
    if key and beliefs.plan.unit_variance is None and _lacks_a_weight(beliefs):
        return for_notes("Priors", f"Give design.{key}, and each prior's weight can be shown.")
    return None


def _priors_figure(zones: Zones) -> Figure:
    words, beliefs = zones.words, zones.beliefs
    curves = [(view.belief, pen(view.opinion)) for view in beliefs.before]
    svg = density_panels(words, beliefs, beliefs.before, [("", curves)], 1.7)
    against = ", against the range of equivalence" if beliefs.has_range else ""
    caption = f"What each prior holds about the {words.measure} before the trial{against}."
    return Figure(caption, chances_in_words(zones, beliefs.before), svg, "priors-figure")


def source_of(words: Words, spec: PriorSpec) -> str | None:
    """As the user gave it, or as far as the prior's own form tells."""
    if spec.source:
        return spec.source
    if spec.family == "reference":
        return "Uniform over all rates" if words.one_arm else "Flat: it adds nothing to the data"
    if spec.experts:
        return f"Pooled from {fmt.counted(len(spec.experts), 'experts')}"
    if spec.trials:
        return f"Predicted from {fmt.counted(len(spec.trials), 'earlier trials')}"
    if spec.family == "typical_trial":
        return "The effects seen in Cochrane's trials, scaled to this trial's precision"
    if not spec.is_set_from_design:
        return None
    centre, other = (words.null_name, _HOPE) if spec.family == "sceptical" else (_HOPE, words.null_name)
    if spec.family == "pessimistic":
        centre = f"the mirror image of {_HOPE} about {words.null_name}"
    if isinstance(spec.handicap, float):
        return f"Centred on {centre}, with {fmt.share(spec.handicap, 1)} of the planned trial's weight"
    return f"Centred on {centre}, with a {level_name(spec.tail or 0.05)} chance of going beyond {other}"


@needs("a prior that is given by numbers of its own")
@unless_withheld
def priors_in_full(subject: PlannedTrial, beliefs: Beliefs) -> Block:
    """For the appendix: each prior that is given by numbers, in enough detail to build it again."""
    words = words_of(subject.first)
    rows = [
        [opinion.label, described(words, opinion.spec)]
        for opinion in beliefs.opinions
        if is_given_by_numbers(opinion.spec)
    ]
    caption = f"How each prior for “{subject.first.study.endpoint.name}” was stated."
    return Table(caption, ["Prior", "As stated"], rows, text_columns=(0, 1)) if rows else Group()


def is_given_by_numbers(spec: PriorSpec) -> bool:
    return spec.centre is not None or bool(spec.components or spec.a)


def described(words: Words, spec: PriorSpec) -> str:
    """A prior as it was written, in enough detail to build it again."""
    if spec.components:
        return "; ".join(f"{level_name(part.weight or 0)} on [{described(words, part)}]" for part in spec.components)
    if spec.a and spec.b:
        return f"Beta({fmt.as_given(spec.a)}, {fmt.as_given(spec.b)})"
    if spec.centre is not None:
        return _described_about(words, spec, spec.centre)
    family = spec.family.replace("_", " ").capitalize()
    if spec.handicap:
        return f"{family}, handicap {spec.handicap}"
    if spec.is_set_from_design:
        return f"{family}, tail {level_name(spec.tail or 0.05)}"
    return family


def _described_about(words: Words, spec: PriorSpec, centre: float) -> str:
    def stated(value: float) -> str:
        return f"a gain of {fmt.as_given(100 * value)} points" if spec.baseline else words.given(value)

    parts = [f"Exactly {stated(centre)}" if spec.family == "lump" else f"Normal around {stated(centre)}"]
    if spec.baseline:
        parts.append(f"on a baseline of {level_name(spec.baseline)}")
    if spec.sd:
        parts.append(f"SD{words.of_the_log} {fmt.as_given(spec.sd)}")
    if spec.size:
        weight = words.size(1) if spec.size == 1 else f"{fmt.as_given(spec.size)} {words.unit}"
        parts.append(f"with the weight of {weight}")
    if spec.beyond is not None:
        parts.append(f"with {level_name(spec.tail or 0)} beyond {stated(spec.beyond)}")
    under, over = ("above", "below") if _is_shown_reversed(words, spec) else ("below", "above")
    if spec.lower is not None:
        parts.append(f"truncated {under} {stated(spec.lower)}")
    if spec.upper is not None:
        parts.append(f"truncated {over} {stated(spec.upper)}")
    return ", ".join(parts)


def _is_shown_reversed(words: Words, spec: PriorSpec) -> bool:
    """A prior on the ratio is shown as one on efficacy, which runs the other way."""
    return words.as_efficacy and not spec.baseline


@needs("a result, and a prior that is a mixture or has a lump")
@unless_withheld
@names_its_comparison
def mixture_weights(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """Each component's weight before and now, and the Bayes factor for each lump."""
    words, found = words_of(analysis.first), mixtures(beliefs, analysis.first.now)
    if not found:
        return Group()
    rows, notes = [], []
    for view, weights in found.items():
        rows += _weight_rows(words, view, weights)
        notes += [
            Note(
                f"Under “{view.opinion.label}”, the Bayes factor is {_odds(factor)} {article(words.measure)} "
                f"of exactly {words.given(words.scale.natural(effect))}, compared with the rest of that prior."
            )
            for effect, factor in weights.log_bayes_factors.items()
        ]
    caption = "How the data have moved the weights within each mixture."
    return Group(Table(caption, ["Component", "Before", "Now"], rows, key="weights-table"), *notes)


def _weight_rows(words: Words, view: View, weights: Weights) -> list[Row]:
    heading, parts = view.opinion.label, view.opinion.spec.components
    if isinstance(view.belief, RateEffect) and not words.one_arm:
        heading += f", for the rate with {words.treatment}"
    names = [described(words, part) for part in parts] if parts else ["The earlier trials", "The vague component"]
    rows = [Row([heading], "heading")]
    for name, before, now in zip(names, weights.before, weights.now, strict=True):
        is_fixed = before in (0, 1)
        rows.append(Row([name, fmt.percent(before, exact=is_fixed), fmt.percent(now, exact=is_fixed)], "indented"))
    return rows


def _odds(log_factor: float) -> str:
    size = "more than a million" if abs(log_factor) > math.log(1e6) else fmt.significant(math.exp(abs(log_factor)), 2)
    return f"{size} to 1 {'for' if log_factor > 0 else 'against'}"


@needs("a prior that was drawn from experts or from earlier trials")
@unless_withheld
def prior_sources(subject: PlannedTrial, beliefs: Beliefs) -> Block:
    """Every expert with the pool and the fit, and the earlier trials with the prior that they predict."""
    by_endpoint: dict[str, Block] = {}
    for each, own in with_beliefs(subject.comparisons, beliefs):
        if each.question.endpoint in by_endpoint:
            continue
        words = words_of(each)
        figures: Block = Group(
            *(_experts(words, own, opinion) for opinion in own.opinions if opinion.spec.experts),
            *(_earlier_trials(words, own, opinion) for opinion in own.opinions if opinion.spec.trials),
        )
        if subject.has_several:
            figures = figures.with_caption_prefix(f"{each.study.endpoint.name}.")
        by_endpoint[each.question.endpoint] = figures
    return Group(*by_endpoint.values())


def _experts(words: Words, beliefs: Beliefs, opinion: Opinion) -> Block:
    found, names = elicitation(beliefs, opinion), list(opinion.spec.experts or {})
    if not found.through_null:
        through = "its quartiles, since its chance on either side of the null value cannot set a spread"
    elif words.has_margin:
        through = "its chance of missing the margin"
    else:
        through = "its chance of no benefit"
    gap = fit_gap(found)
    poor = ", which is a poor fit: a mixture may serve better" if gap > _POOR_FIT else ""
    caption = (
        f"The prior “{opinion.label}”: each expert's opinion, their {opinion.spec.pooling} pool, and the normal prior "
        f"fitted through the pool's median and {through}. Their cumulative chances differ by at most "
        f"{fmt.counted(100 * gap, 'points')}{poor}."
    )
    batches = [names[start : start + _MOST_EXPERTS] for start in range(0, len(names), _MOST_EXPERTS)]
    svgs = [_experts_figure(words, opinion, found, batch) for batch in batches]
    return Group(*(Figure(caption, caption, svg, "experts-figure") for svg in svgs))


def _elicited_axis(words: Words, spec: PriorSpec, edges: list[float]) -> tuple[str, list[str]]:
    """Its name, and the label of each edge."""
    if spec.baseline:
        name = f"Gain in survival over {level_name(spec.baseline)}, in percentage points"
        return name, [fmt.as_given(100 * edge) for edge in edges]
    printed = words.given if words.as_efficacy else fmt.as_given
    return fmt.capitalised(words.measure), [printed(edge) for edge in edges]


def _experts_figure(words: Words, opinion: Opinion, found: Elicitation, names: list[str]) -> str:
    spec, edges, style = opinion.spec, found.edges, pen(opinion)
    pooled_range = experts_range(spec)
    rows = [
        (shortened(name, 24), np.array(expert.percentages) / sum(expert.percentages), expert.equivalence)
        for name, expert in (spec.experts or {}).items()
        if name in names
    ]
    rows.append(("Pooled", found.pooled, pooled_range))
    grid = np.linspace(edges[0], edges[-1], 121)
    curve = np.gradient(fitted_below(found, grid), grid)
    # Each expert has one line of the figure, and the pool with its fit has the lowest three.
    expert_stretch = 0.8 / max((shares / np.diff(edges)).max() for _, shares, _ in rows)
    pooled_stretch = 2.6 / max(curve.max(), (found.pooled / np.diff(edges)).max())
    lines, left, step = len(rows) + 2, text_width([name for name, *_ in rows]) + 0.15, 0.27
    with canvas(0.3 + step * lines + 0.5) as page:
        axes = page.axes(left, 0.3, WIDTH - left - 0.2, step * lines)
        for place, (name, shares, limits) in enumerate(rows):
            base, stretch, weight = lines - 1 - place, expert_stretch, "normal"
            if place == len(rows) - 1:
                base, stretch, weight = 0, pooled_stretch, "bold"
            axes.stairs(base + stretch * shares / np.diff(edges), edges, baseline=base, fill=True, color=_HISTOGRAM)
            page.text(0.02, 0.3 + step * (lines - base - 0.3), name, size=8, weight=weight)
            if limits:
                axes.plot(limits, [base + 0.08] * 2, color=INK, marker="|", markersize=6)
        axes.plot(grid, pooled_stretch * curve, **style.line)
        axis_name, labels = _elicited_axis(words, spec, edges.tolist())
        stride = 1 + len(edges) // 13
        axes.set_xticks(edges[::stride], labels[::stride])
        ends = (edges[-1], edges[0]) if _is_shown_reversed(words, spec) else (edges[0], edges[-1])
        axes.set(ylim=(0, lines), xlim=ends, xlabel=axis_name)
        bare_left(axes)
        entries = [(swatch(color=_HISTOGRAM, linewidth=8), "Opinion"), (swatch(**style.line), "Fitted prior")]
        if pooled_range:
            entries.append((swatch(color=INK, marker="|"), "Range of equivalence"))
        page.legend(entries)
        return page.svg()


def _earlier_trials(words: Words, beliefs: Beliefs, opinion: Opinion) -> Figure:
    plan, spec, model = beliefs.plan, opinion.spec, meta_analysis(beliefs, opinion)
    trials = {name: evidence_likelihood(trial, plan.scale, plan.spec) for name, trial in (spec.trials or {}).items()}
    entries = [Entry(name, trial.mean, trial.interval()) for name, trial in trials.items()]
    entries += [
        Entry(name, belief.quantile(0.5), belief.interval(), pen(opinion), strong=True)
        for name, belief in (("Mean over trials", model.mean), ("Prior for this trial", opinion.prior))
    ]
    on_scale = ""
    if words.scale.measure.is_ratio:
        on_scale = ", on the log-ratio scale," if words.as_efficacy else ", on the log scale,"
    discounted = f", discounted by {level_name(spec.discount)}" if spec.discount else ""
    mixed = f", mixed with a vague component of weight {level_name(spec.robust)}" if spec.robust else ""
    caption = (
        f"The prior “{opinion.label}”: the earlier trials, and the {words.measure} that a random-effects "
        f"model predicts for a new one{discounted}{mixed}. The standard deviation between trials{on_scale} is about "
        f"{fmt.significant(model.heterogeneity, 2)}, under a half-normal prior of scale "
        f"{fmt.significant(plan.prior_maker.heterogeneity(spec), 2)}."
    )
    if spec.heterogeneity == 0:
        caption = (
            f"The prior “{opinion.label}”: the earlier trials, and the {words.measure} that they and this trial are "
            f"taken to share{discounted}{mixed}."
        )
    return Figure(caption, caption, forest(words, entries, ["Estimate (95% interval)"]), "earlier-trials-figure")


@needs("another study by this look, under interpretation.external")
@unless_withheld
def outside_evidence(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """Other studies that have entered a comparison's posteriors by this look."""
    return of_each(analysis.comparisons, beliefs, _outside_evidence)


def _outside_evidence(comparison: Comparison, beliefs: Beliefs) -> Block:
    words, known = words_of(comparison), beliefs.external(comparison.now.number)
    if not known:
        return Group()
    rows = [
        [
            name,
            beliefs.spec.external[name].source or "Not stated",
            words.effect_and_interval(study.mean, study.interval()),
            beliefs.spec.external[name].from_look,
        ]
        for name, study in known.items()
    ]
    return Group(
        Table(
            f"Outside evidence, which enters {every_posterior(comparison, beliefs)} as a further likelihood.",
            ["Study", "Source", f"{fmt.capitalised(words.measure)} (95% interval)", "From look"],
            rows,
            [
                f"The interval of “{name}” is widened for possible bias, by a standard deviation of "
                f"{fmt.as_given(doubt)} in the {words.analysed_measure}."
                for name in known
                if (doubt := beliefs.spec.external[name].bias_sd)
            ],
            text_columns=(0, 1),
            key="external-table",
        ),
        Note("The checks of prior against data, and of sensitivity to the prior, use this trial's data alone."),
    )
