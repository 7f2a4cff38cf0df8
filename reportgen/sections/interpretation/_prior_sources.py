"""Where the priors came from: experts, earlier trials, and evidence that appeared during the trial."""

import numpy as np

from reportgen.analysis._planned import PlannedTrial
from reportgen.analysis._trial import TrialAtLook
from reportgen.analysis.beliefs._community import Beliefs, Opinion
from reportgen.analysis.beliefs._each import with_beliefs
from reportgen.analysis.beliefs._robustness import fit_gap, fitted_below
from reportgen.blocks import Block, Figure, Group, Note, Table
from reportgen.blocks import _format as fmt
from reportgen.blocks._plot import INK, WIDTH, canvas, shortened, text_width
from reportgen.sections._axes import bare_left, swatch
from reportgen.sections._comparisons import filed_under
from reportgen.sections._forest import Entry, forest
from reportgen.sections._views import words_of
from reportgen.sections._words import level_name
from reportgen.sections.interpretation._naming import captioned, names_its_comparison
from reportgen.sections.interpretation._opinions import as_values, by_prior, only_values, pen
from reportgen.trial._stated_effects import Elicitation, elicit, evidence_likelihood, experts_range

_POOR_FIT = 0.1
_MOST_ROWS = 25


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
