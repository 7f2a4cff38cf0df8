"""Who holds which prior, where it came from, and how the data moved the weights of each mixture."""

import math

import numpy as np

from reportgen.analysis import PlannedTrial, TrialAtLook
from reportgen.analysis.beliefs import Beliefs, Opinion, fit_gap, fitted_below, log_bayes_factors, with_beliefs
from reportgen.blocks import Block, Figure, Group, Note, Row, Table, for_notes
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import INK, WIDTH, canvas, shortened, text_width
from reportgen.sections._axes import bare_left, swatch
from reportgen.sections._comparisons import filed_under
from reportgen.sections._forest import Entry, forest
from reportgen.sections._verbatim import verbatim
from reportgen.sections._views import words_of
from reportgen.sections._words import Words, level_name
from reportgen.sections.interpretation._convinced import flat_alone
from reportgen.sections.interpretation._opinions import (
    as_at,
    as_values,
    by_prior,
    captioned,
    names_its_comparison,
    only_values,
    pen,
    unknown,
)
from reportgen.sections.interpretation._zones import Zones, chances_in_words, density_panels
from reportgen.stats.bayes import Distribution, ExactPosterior, Mixture, RateEffect
from reportgen.trial import PriorSpec, article
from reportgen.trial.priors import Elicitation, elicit, evidence_likelihood, experts_range

_HOPE = "the effect hoped for"

_UNCLUSTERED = "It counts events that do not cluster in some patients, so this trial's own may each be worth less."
_POOR_FIT = 0.1
_MOST_ROWS = 25


def source_of(subject: PlannedTrial, opinion: Opinion) -> str:
    spec, words = opinion.spec, words_of(subject)
    if spec.source:
        return spec.source
    if spec.family == "reference":
        return "Uniform over all rates" if words.one_arm else "Flat: it adds nothing to the data"
    if spec.experts:
        return f"Pooled from {fmt.counted(len(spec.experts), 'experts')}"
    if spec.trials:
        return f"Predicted from {fmt.counted(len(spec.trials), 'earlier trials')}"
    if spec.family not in ("sceptical", "enthusiastic"):
        return "Not stated"
    centre, other = (words.null_name, _HOPE) if spec.family == "sceptical" else (_HOPE, words.null_name)
    if isinstance(spec.handicap, float):
        return f"Centred on {centre}, with {fmt.share(spec.handicap, 1)} of the planned trial's weight"
    return f"Centred on {centre}, with a {level_name(spec.tail or 0.05)} chance of going beyond {other}"


def described(words: Words, spec: PriorSpec) -> str:
    """A prior as it was written, in enough detail to build it again."""

    def stated(value: float) -> str:
        return f"a gain of {fmt.as_given(100 * value)} points" if spec.baseline else words.given(value)

    # A bound on the ratio is the opposite bound on efficacy.
    under, over = ("above", "below") if words.as_efficacy and not spec.baseline else ("below", "above")
    if spec.components:
        return "; ".join(f"{level_name(part.weight or 0)} on [{described(words, part)}]" for part in spec.components)
    if spec.a and spec.b:
        return f"Beta({fmt.as_given(spec.a)}, {fmt.as_given(spec.b)})"
    if spec.centre is None:
        stock = spec.family in ("sceptical", "enthusiastic")
        tail = f", tail {level_name(spec.tail or 0.05)}" if stock else ""
        return spec.family.replace("_", " ").capitalize() + (f", handicap {spec.handicap}" if spec.handicap else tail)
    parts = [
        f"{'Exactly' if spec.family == 'lump' else 'Normal around'} {stated(spec.centre)}",
        spec.baseline and f"on a baseline of {level_name(spec.baseline)}",
        spec.sd and f"SD{words.of_the_log} {fmt.as_given(spec.sd)}",
        spec.size and f"with the weight of {fmt.as_given(spec.size)} {words.unit}",
        spec.beyond is not None and f"with {level_name(spec.tail or 0)} beyond {stated(spec.beyond)}",
        spec.lower is not None and f"truncated {under} {stated(spec.lower)}",
        spec.upper is not None and f"truncated {over} {stated(spec.upper)}",
    ]
    return ", ".join(part for part in parts if isinstance(part, str))


def _table(subject: PlannedTrial, beliefs: Beliefs) -> Table:
    words, rows = words_of(subject), []
    held = {view.opinion.name: view for view in beliefs.before}
    unweighed = False
    for opinion in beliefs.opinions:
        view = held.get(opinion.name)
        belief = words.effect_and_interval(view.median, view.interval) if view else "No opinion"
        weight = view.weight if view else 0
        unweighed |= weight is None
        prespecified = {True: "Yes", False: "No", None: "Not stated"}[opinion.spec.prespecified]
        shown_weight = fmt.number(weight, int(0 < (weight or 0) < 10))
        rows.append([opinion.label, source_of(subject, opinion), belief, shown_weight, prespecified])
    return Table(
        f"The priors: where each came from, and what it held about the {words.measure} before the trial.",
        ["Prior", "Source", Zones(words, beliefs).interval_heading, f"Weight, in {words.unit}", "Pre-specified"],
        rows,
        [
            "A prior's weight is the size of a trial that would be as informative.",
            _UNCLUSTERED * (words.scale.measure.expects_dispersion and subject.plan.spec.dispersion is None),
            "A dash means that the design gives too little to work it out." * unweighed,
        ],
        text_columns=(0, 1, 4),
        key="priors-table",
    )


def _flat_note(subject: PlannedTrial, opinion: Opinion) -> Note:
    stated = {
        True: "It was pre-specified.",
        False: "It was not pre-specified.",
        None: "Whether it was pre-specified is not stated.",
    }
    weight = "which weighs as much as 2 patients" if words_of(subject).one_arm else "which has no weight"
    parts = [
        f"The only prior is a flat one, {weight}: it stands for someone with no prior opinion.",
        f"Its source: {opinion.spec.source.removesuffix('.')}." if opinion.spec.source else "",
        stated[opinion.spec.prespecified],
    ]
    return Note(" ".join(filter(None, parts)))


def priors_in_full(subject: PlannedTrial, beliefs: Beliefs) -> Block:
    """For the appendix: each prior that is given by numbers, in enough detail to build it again."""
    rows = [
        [opinion.label, described(words_of(subject), opinion.spec)]
        for opinion in beliefs.opinions
        if opinion.spec.centre is not None or opinion.spec.components or opinion.spec.a
    ]
    caption = f"How each prior for “{subject.study.endpoint.name}” was stated."
    return Table(caption, ["Prior", "As stated"], rows, text_columns=(0, 1)) if rows else Group()


def _scope(subject: PlannedTrial, beliefs: Beliefs) -> Note | None:
    if not subject.others:
        return None
    words = words_of(subject)
    arms = words.treatment if words.one_arm else f"{words.treatment} against {words.control}"
    text = (
        f"Unless it names another, all of this part is about the first of {len(subject.comparisons)} comparisons: "
        f"{arms}, on “{subject.study.endpoint.name}”. Nothing here is adjusted for their number."
    )
    return Note(" ".join(filter(None, (text, as_at(subject)))))


def prior_values(subject: PlannedTrial, beliefs: Beliefs) -> Block:
    limits = subject.plan.scale.natural_range((beliefs.equivalence.lower, beliefs.equivalence.upper))
    stated = beliefs.spec.equivalence
    own_names = [opinion.label for opinion in beliefs.opinions if opinion.name != "sceptical"]
    outside = {name: beliefs.spec.external[name] for name in beliefs.external(subject.look_number)}
    return Group(
        verbatim(subject, own_names, [opinion.spec for opinion in beliefs.opinions], outside),
        unknown(beliefs, "before", "size"),
        Group(values=as_values(equivalence=stated if isinstance(stated, tuple) else limits, level=beliefs.level)),
        values=by_prior({view: {"before": view.values(), "size": view.weight} for view in beliefs.before}),
    )


@names_its_comparison
def community(subject: PlannedTrial, beliefs: Beliefs) -> Block:
    """Each prior with its source and weight, against the range of equivalence."""
    zones, views, figure = Zones(words_of(subject), beliefs), beliefs.before, None
    if views and not subject.kind.has_looks and not flat_alone(beliefs):
        curves = [(view.belief, pen(view.opinion)) for view in views]
        svg = density_panels(words_of(subject), beliefs, views, [("", curves)], 1.7)
        against = ", against the range of equivalence" if beliefs.has_range else ""
        caption = f"What each prior holds about the {words_of(subject).measure} before the trial{against}."
        figure = Figure(caption, chances_in_words(zones, views), svg, "priors-figure")
    key = words_of(subject).scale.measure.planning_key
    unweighed = key and subject.plan.unit_variance is None and any(view.weight is None for view in views)
    return Group(
        _scope(subject, beliefs),
        _flat_note(subject, beliefs.opinions[0]) if flat_alone(beliefs) else _table(subject, beliefs),
        Note(zones.definition) if beliefs.has_range or not flat_alone(beliefs) else None,
        figure,
        for_notes("Priors", f"Give design.{key}, and each prior's weight can be shown.") if unweighed else None,
        prior_values(subject, beliefs),
    )


def _weights(belief: Distribution) -> list[float]:
    assert isinstance(belief, RateEffect | Mixture | ExactPosterior)
    return (belief.treatment if isinstance(belief, RateEffect) else belief).weights.tolist()


def _odds(log_factor: float) -> str:
    size = "more than a million" if abs(log_factor) > math.log(1e6) else fmt.significant(math.exp(abs(log_factor)), 2)
    return f"{size} to 1 {'for' if log_factor > 0 else 'against'}"


@names_its_comparison
def mixture_weights(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """Each component's weight before and now, and the Bayes factor for each lump."""
    words, scale = words_of(analysis), analysis.plan.scale
    views = [view for view in beliefs.after(analysis.now) if view.opinion.spec.components or view.opinion.spec.robust]
    rows, notes, values = [], [], {}
    for view in views:
        parts = view.opinion.spec.components
        names = [described(words, part) for part in parts] if parts else ["The earlier trials", "The vague component"]
        before, now = _weights(view.opinion.prior), _weights(view.belief)
        factors = log_bayes_factors(beliefs, view.opinion, analysis.now)
        arm = f", for the rate with {words.treatment}" if isinstance(view.belief, RateEffect) else ""
        rows.append(Row([view.opinion.label + ("" if words.one_arm else arm)], "heading"))
        rows += [
            Row([name, *(fmt.percent(weight, exact=pair[0] in (0, 1)) for weight in pair)], "indented")
            for name, *pair in zip(names, before, now, strict=True)
        ]
        notes += [
            Note(
                f"Under “{view.opinion.label}”, the Bayes factor is {_odds(factor)} {article(words.measure)} "
                f"of exactly {words.given(scale.natural(effect))}, compared with the rest of that prior."
            )
            for effect, factor in factors.items()
        ]
        lumps = [{"value": scale.natural(at), "bayes_factor": math.exp(min(log, 700))} for at, log in factors.items()]
        values[view] = {"weights": now, "before": {"weights": before}, "lumps": lumps}
    caption = "How the data have moved the weights within each mixture."
    table = Table(caption, ["Component", "Before", "Now"], rows, key="weights-table")
    return Group(table, *notes, values=by_prior(values)) if views else Group()


def _experts_figure(
    subject: PlannedTrial, opinion: Opinion, found: Elicitation, names: list[str], tick_labels: list[str]
) -> str:
    experts, edges, style = opinion.spec.experts or {}, found.edges, pen(opinion)
    rows = [
        (shortened(name, 24), np.array(expert.percentages) / sum(expert.percentages), expert.equivalence)
        for name, expert in experts.items()
        if name in names
    ]
    rows.append(("Pooled", found.pooled, experts_range(opinion.spec)))
    left, step = text_width([name for name, *_ in rows]) + 0.15, 0.27
    tallest = max((shares / np.diff(edges)).max() for _, shares, _ in rows)
    grid = np.linspace(edges[0], edges[-1], 121)
    curve = np.gradient(fitted_below(found, grid), grid)
    with canvas(0.3 + step * (len(rows) + 2) + 0.5) as page:
        axes = page.axes(left, 0.3, WIDTH - left - 0.2, step * (len(rows) + 2))
        for place, (name, shares, limits) in enumerate(rows):
            pooled = place == len(rows) - 1
            base = 0 if pooled else len(rows) + 1 - place
            stretch = 2.6 / max(curve.max(), (shares / np.diff(edges)).max()) if pooled else 0.8 / tallest
            axes.stairs(base + stretch * shares / np.diff(edges), edges, baseline=base, fill=True, color="#b9c2cc")
            page.text(
                0.02, 0.3 + step * (len(rows) + 2 - base - 0.3), name, size=8, weight="bold" if pooled else "normal"
            )
            if limits:
                axes.plot(limits, [base + 0.08] * 2, color=INK, marker="|", markersize=6)
        axes.plot(grid, stretch * curve, **style.line)
        axes.set_xticks(edges[:: 1 + len(edges) // 13], tick_labels[:: 1 + len(edges) // 13])
        xlabel = fmt.capitalised(words_of(subject).measure)
        if opinion.spec.baseline:
            xlabel = f"Gain in survival over {level_name(opinion.spec.baseline)}, in percentage points"
        falls = words_of(subject).as_efficacy and not opinion.spec.baseline
        axes.set(ylim=(0, len(rows) + 2), xlim=edges[[-1, 0] if falls else [0, -1]], xlabel=xlabel)
        bare_left(axes)
        entries = [(swatch(color="#b9c2cc", linewidth=8), "Opinion"), (swatch(**style.line), "Fitted prior")]
        if rows[-1][2]:
            entries.append((swatch(color=INK, marker="|"), "Range of equivalence"))
        page.legend(entries)
        return page.svg()


def _experts(subject: PlannedTrial, opinion: Opinion) -> Block:
    spec, found = opinion.spec, elicit(opinion.spec, subject.plan.scale)
    names = list(spec.experts or {})
    ticks = [fmt.as_given(edge * (100 if spec.baseline else 1)) for edge in found.edges]
    if words_of(subject).as_efficacy and not spec.baseline:
        ticks = [words_of(subject).given(edge) for edge in found.edges]
    gap = fit_gap(found)
    through = (
        f"its chance of {'missing the margin' if words_of(subject).has_margin else 'no benefit'}"
        if found.through_null
        else "its quartiles, since its chance on either side of the null value cannot set a spread"
    )
    verdict = f"Their cumulative chances differ by at most {fmt.number(100 * gap)} points" + (
        ", which is a poor fit: a mixture may serve better." if gap > _POOR_FIT else "."
    )
    caption = (
        f"The prior “{opinion.label}”: each expert's opinion, their {spec.pooling} pool, and the normal prior "
        f"fitted through the pool's median and {through}. {verdict}"
    )
    batches = [names[start : start + _MOST_ROWS] for start in range(0, len(names), _MOST_ROWS)]
    svgs = [_experts_figure(subject, opinion, found, batch, ticks) for batch in batches]
    figures = [Figure(caption, caption, svg, "experts-figure") for svg in svgs]
    return Group(*figures, values=as_values(priors={opinion.name: {"pooled": found.pooled, "fit_gap": gap}}))


def _earlier_trials(subject: PlannedTrial, beliefs: Beliefs, opinion: Opinion) -> Block:
    plan, spec, words = subject.plan, opinion.spec, words_of(subject)
    analysis = plan.prior_maker.meta_analysis(spec)
    trials = {name: evidence_likelihood(trial, plan.scale, plan.spec) for name, trial in (spec.trials or {}).items()}
    entries = [Entry(name, trial.mean, trial.interval()) for name, trial in trials.items()]
    entries += [
        Entry(name, belief.quantile(0.5), belief.interval(), pen(opinion), strong=True)
        for name, belief in (("Mean over trials", analysis.mean), ("Prior for this trial", opinion.prior))
    ]
    log_scale = f", on the log{'-ratio' * words.as_efficacy} scale," if words.scale.measure.is_ratio else ""
    discounted = f", discounted by {level_name(spec.discount)}" if spec.discount else ""
    mixed = f", mixed with a vague component of weight {level_name(spec.robust)}" if spec.robust else ""
    caption = (
        f"The prior “{opinion.label}”: the earlier trials, and the {words.measure} that a random-effects "
        f"model predicts for a new one{discounted}{mixed}. The standard deviation between "
        f"trials{log_scale} is about "
        f"{fmt.significant(analysis.heterogeneity, 2)}, under a half-normal prior of scale "
        f"{fmt.significant(plan.prior_maker.heterogeneity(spec), 2)}."
    )
    figure = Figure(caption, caption, forest(words, entries, ["Estimate (95% interval)"]), "earlier-trials-figure")
    return Group(figure, values=as_values(priors={opinion.name: {"heterogeneity": analysis.heterogeneity}}))


def prior_sources(subject: PlannedTrial, beliefs: Beliefs) -> Block:
    """Every expert with the pool and the fit, and the earlier trials with the prior that they predict."""
    first = _sources(subject, beliefs)
    if not subject.others:
        return first
    by_endpoint, blocks = {subject.question.endpoint: first}, [captioned(first, subject.study.endpoint.name)]
    for each, own in with_beliefs(subject.comparisons, beliefs)[1:]:
        if (endpoint := each.question.endpoint) in by_endpoint:
            blocks.append(filed_under(each, only_values(by_endpoint[endpoint])))
        else:
            by_endpoint[endpoint] = _sources(each, own)
            blocks.append(filed_under(each, captioned(by_endpoint[endpoint], each.study.endpoint.name)))
    return Group(*blocks)


def _sources(subject: PlannedTrial, beliefs: Beliefs) -> Block:
    return Group(
        *(_experts(subject, opinion) for opinion in beliefs.opinions if opinion.spec.experts),
        *(_earlier_trials(subject, beliefs, opinion) for opinion in beliefs.opinions if opinion.spec.trials),
    )


@names_its_comparison
def outside_evidence(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """Other studies that have entered every posterior by this look."""
    words, known = words_of(analysis), beliefs.external(analysis.now.number)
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
            "Outside evidence, which enters every posterior as a further likelihood.",
            ["Study", "Source", f"{fmt.capitalised(words.measure)} (95% interval)", "From look"],
            rows,
            text_columns=(0, 1),
            key="external-table",
        ),
        Note("The checks of prior against data, and of sensitivity to the prior, use this trial's data alone."),
        values=by_prior({view: {"external": list(known)} for view in beliefs.after(analysis.now)}),
    )
