"""The figures of Saville, Connor, Ayers and Alvarez (2014), for a binary outcome with a beta prior."""

import numpy as np

from reportgen.analysis._trial import TrialAtLook
from reportgen.analysis.beliefs._community import Beliefs, View
from reportgen.analysis.beliefs._predictions import conditional_powers, exact_chance, success
from reportgen.blocks import Block, Figure, Group
from reportgen.blocks import _format as fmt
from reportgen.blocks._plot import GREY, canvas, legend_height, series
from reportgen.sections._axes import axis_name, chance_axis, effect_axis, favours, number_axis, swatch
from reportgen.sections._views import words_of
from reportgen.sections.interpretation._densities import draw_densities, draw_range, extent
from reportgen.sections.interpretation._naming import names_its_comparison
from reportgen.sections.interpretation._opinions import pen
from reportgen.stats.bayes import RateEffect

_MOST_LOOKS = 6


def _lead(analysis: TrialAtLook, beliefs: Beliefs) -> tuple[View, RateEffect] | None:
    """The first beta prior, if it has something to predict."""
    if analysis.has_ended or analysis.awaits_alpha:
        return None
    for view in beliefs.after(analysis.now):
        if isinstance(view.opinion.prior, RateEffect) and 0 < (analysis.now.size or 0) < (analysis.plan.size or 0):
            return view, view.opinion.prior
    return None


@names_its_comparison
def posterior_at_each_look(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """Figure 1."""
    name = next((opinion.name for opinion in beliefs.opinions if isinstance(opinion.prior, RateEffect)), None)
    shown = [
        (look, view)
        for look in analysis.looks[-_MOST_LOOKS:]
        for view in beliefs.after(look)
        if view.opinion.name == name
    ]
    if len(shown) < 2:
        return Group()
    labels = [f"{look.name}, {words_of(analysis).size(look.size or 0)}" for look, _ in shown]
    ends, top = extent(words_of(analysis), beliefs, [view.belief for _, view in shown]), legend_height(labels)
    styles = [series(index) for index in range(len(shown))][::-1]
    with canvas(top + 2.1) as page:
        axes = page.plot(left=0.2, top=top, right=0.2, bottom=0.62)
        draw_range(axes, beliefs)
        draw_densities(axes, [(view.belief, style) for (_, view), style in zip(shown, styles, strict=True)], ends)
        effect_axis(axes, words_of(analysis), ends, most=11)
        page.legend([(swatch(**style.line), label) for style, label in zip(styles, labels, strict=True)])
        svg = page.svg()
    caption = f"The posterior at each look, under the prior “{shown[0][1].opinion.label}”."
    alt = [
        f"{look.name}: {words_of(analysis).effect_and_interval(view.median, view.interval)}." for look, view in shown
    ]
    return Figure(caption, " ".join(alt), svg, "looks-figure")


@names_its_comparison
def power_over_posterior(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """Figure 2: the predictive probability is conditional power, averaged over the posterior."""
    if (lead := _lead(analysis, beliefs)) is None:
        return Group()
    view, words, colour = lead[0], words_of(analysis), pen(lead[0].opinion).colour
    ends = extent(words, beliefs, [view.belief])
    effects = np.linspace(*ends, 121)
    if (power := conditional_powers(analysis, effects.tolist())) is None:
        return Group()
    density = view.belief.density(effects)
    with canvas(2.7) as page:
        axes = page.plot(top=0.32, bottom=0.62)
        axes.fill_between(effects, 0.45 * density / density.max(), color=colour, alpha=0.25, linewidth=0)
        axes.plot(effects, power, **words_of(analysis).pen.line)
        chance_axis(axes, "Conditional power")
        effect_axis(axes, words, ends, label=axis_name(words, "true "), most=10)
        favours(axes, words)
        posterior = swatch(color=colour, alpha=0.25, linewidth=8), "Posterior (not to scale)"
        page.legend([(swatch(**words_of(analysis).pen.line), "Conditional power"), posterior])
        svg = page.svg()
    caption = (
        f"Conditional power at each true {words.measure}, over the posterior under the prior "
        f"“{view.opinion.label}”. The predictive probability, {fmt.percent(success(analysis, view).full)}, "
        "averages over that doubt, where conditional power picks one point."
    )
    return Figure(caption, caption, svg, "power-posterior-figure")


@names_its_comparison
def predictive_in_context(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """Figures 3 and 4: the predictive probability against the final size, and against the posterior probability."""
    if (lead := _lead(analysis, beliefs)) is None:
        return Group()
    (view, prior), planned, now = lead, analysis.plan.size or 0, int(analysis.now.size or 0)
    # A beta rule needs a quadrature for each table, so it gets fewer points.
    points = 9 if analysis.plan.binary and analysis.plan.binary.has_beta_rule else 33
    sizes = sorted({planned, *np.geomspace(now + 1, max(min(8 * planned, 4000), planned), points).astype(int).tolist()})
    looks = [look for look in analysis.looks[-4:] if look.counts and look.size]
    labels = [words_of(analysis).size(look.size or 0) for look in looks]
    with canvas(2.85) as page:
        left, right = page.axes(0.6, 0.35, 2.55, 2.0), page.axes(3.9, 0.35, 2.55, 2.0)
        left.plot(sizes, [exact_chance(analysis, prior, size) or 0 for size in sizes], **words_of(analysis).pen.line)
        left.plot([planned], [success(analysis, view).full or 0], **words_of(analysis).pen.point)
        left.axhline(view.p_benefit, color=GREY, linestyle=(0, (4, 2)), linewidth=1)
        number_axis(left, "x", (0, sizes[-1]), "Final number of patients", most=5, whole=True)
        for index, look in enumerate(looks):
            (centre, n), *control = look.counts
            reach = int(2.5 * np.sqrt(n)) + 1
            nearby = np.linspace(max(centre - reach, 0), min(centre + reach, n), 2 * points).round().astype(int)
            tables = [[(events, n), *control] for events in np.unique(nearby).tolist()]
            at = analysis.at(look)
            right.plot(
                [prior.update(*table).above(0.0) for table in tables],
                [exact_chance(at, prior, planned, counts=table) or 0 for table in tables],
                **series(len(looks) - 1 - index).line,
            )
        right.set_xticks(np.linspace(0, 1, 5), ["0%", "25%", "50%", "75%", "100%"])
        right.set(xlim=(0, 1), xlabel=f"Posterior chance of {words_of(analysis).success_noun}")
        for axes in (left, right):
            chance_axis(axes, "Predictive probability")
        page.legend(
            [(swatch(**series(len(looks) - 1 - index).line), f"At {label}") for index, label in enumerate(labels)]
        )
        svg = page.svg()
    caption = (
        f"The predictive probability under the prior “{view.opinion.label}”. Left: against the final size, "
        "with the planned size marked; as the trial grows it approaches the posterior probability, which is dashed. "
        "Right: against the posterior probability, for the results that each look could have had. The later the look, "
        "the more evidence success needs."
    )
    return Figure(caption, caption, svg, "predictive-figure")
