"""Who is convinced, across a trial's comparisons: in a sentence, and in a figure."""

from collections.abc import Sequence
from statistics import NormalDist

from reportgen.analysis.beliefs._community import Beliefs, View
from reportgen.blocks import Figure
from reportgen.blocks import _format as fmt
from reportgen.blocks._plot import GREY, WIDTH, Pen, canvas, legend_height, series, shortened, text_width
from reportgen.sections._axes import bare_left, swatch
from reportgen.sections._comparisons import comparison_name
from reportgen.sections._views import Analysis
from reportgen.sections._words import Words, level_name

Pairs = Sequence[tuple[Analysis, Beliefs]]
_MOST_NAMED = 3
_MOST_PENS = 12
_MOST_ROWS = 60
_OTHER = "Other priors"
_EDGE = 0.0005


def conviction(words: Words, view: View) -> str | None:
    """What this opinion's interval leaves no doubt of."""
    low, high = view.interval
    if low > 0:
        return words.success_noun.removeprefix("any ")
    if high < 0:
        return "inferiority" if words.non_inferiority else "missing the margin" if words.has_margin else "harm"
    return None


def needed(beliefs: Beliefs) -> str:
    return f"{'about ' * (beliefs.spec.interval == 'highest_density')}{level_name((1 + beliefs.level) / 2)}"


def _standing(analysis: Analysis, beliefs: Beliefs) -> str:
    views = beliefs.after(analysis.now)
    if not views:
        return "no figures can be given" if analysis.now.analysed else "there is no analysis yet"
    claims = [conviction(analysis.words, view) for view in views]
    only = f"the prior “{views[0].opinion.label}”" if views[0].opinion.prior.proper else "a flat prior"
    if not (held := list(dict.fromkeys(filter(None, claims)))):
        return f"{'no prior is' if len(views) > 1 else f'{only} is not'} convinced either way"
    if len(held) > 1:
        return "the priors are convinced of opposite things"
    if not all(claims):
        return f"only some priors are convinced of {held[0]}"
    if len(views) == 1:
        return f"{only} is convinced of {held[0]}"
    return f"every prior{' with a posterior' * (len(views) < len(beliefs.opinions))} is convinced of {held[0]}"


def who_is_convinced(pairs: Pairs, kind: str) -> str:
    """Comparisons that stand alike are named together or, if they are many, counted."""
    alike: dict[str, list[str]] = {}
    for analysis, beliefs in pairs:
        earlier = "" if analysis.is_current or not analysis.now.analysed else f", as at look {analysis.now.number}"
        alike.setdefault(_standing(analysis, beliefs), []).append(f"“{comparison_name(analysis)}”{earlier}")
    most = _MOST_NAMED if len(pairs) <= 2 * _MOST_NAMED else 1
    sentences = [
        f"For {fmt.listed(names) if len(names) <= most else f'{len(names)} {kind} comparisons'}, {standing}."
        for standing, names in alike.items()
    ]
    return " ".join([*sentences, f"To be convinced needs a chance of {needed(pairs[0][1])}."])


def _pens(pairs: Pairs) -> dict[str, Pen]:
    """By label. The first comparison's priors keep their pens, and no two labels share one."""
    places: dict[str, int] = {}
    for opinion in (opinion for _, beliefs in pairs for opinion in beliefs.opinions):
        free = [place for place in (opinion.place, *range(3, _MOST_PENS)) if place not in places.values()]
        if opinion.label not in places and free:
            places[opinion.label] = free[0]
    return {label: series(place) for label, place in places.items()}


def _stretched(chance: float) -> float:
    """A chance's place on the axis, which has room for the small differences near 0 and 1."""
    return NormalDist().inv_cdf(min(max(chance, _EDGE), 1 - _EDGE))


def _label(analysis: Analysis) -> str:
    """The endpoint and the arm are cut short separately, so that neither is lost."""
    name = comparison_name(analysis)
    if len(name) <= 52 or len(analysis.whole._treatments) == 1:
        return shortened(name, 52)
    arm = shortened(analysis.words.treatment, 24)
    return f"{shortened(analysis.study.endpoint.name, 50 - len(arm))}: {arm}"


def _drawn(rows: Sequence[tuple[Analysis, list[View]]], pens: dict[str, Pen], level: float) -> str:
    points: dict[str, list[tuple[float, float]]] = {}
    for row, (_, views) in enumerate(rows):
        for place, view in enumerate(views):
            # Staggered, so that priors which agree do not hide each other.
            depth = row + 0.5 * ((place + 0.5) / len(views) - 0.5)
            label = view.opinion.label if view.opinion.label in pens else _OTHER
            points.setdefault(label, []).append((_stretched(view.p_benefit), depth))
    names = [_label(analysis) for analysis, _ in rows]
    step, top = min(0.26, 7.0 / len(rows)), legend_height(list(points)) + 0.18
    size, line = min(8.5, step * 58), _stretched((1 + level) / 2)
    left = text_width(names) * size / 8.5 + 0.1
    with canvas(top + step * len(rows) + 0.5) as page:
        axes = page.axes(left, top, WIDTH - left - 0.2, step * len(rows))
        axes.hlines(range(len(rows)), -3.6, 3.6, color="#e3e6ea", linewidth=0.6, zorder=0)
        axes.axvline(0, color=GREY, linewidth=0.7)
        axes.axvline(line, color=GREY, linewidth=0.9, linestyle=(0, (3, 2)))
        axes.text(line, 1.01, "Convinced ›", transform=axes.get_xaxis_transform(), va="bottom", size=8, color=GREY)
        for row, name in enumerate(names):
            page.text(0.02, top + step * (row + 0.5), name, size=size)
        styles = {label: pens.get(label, Pen(GREY, "-", "+")).point for label in points}
        for label, found in points.items():
            axes.plot(*zip(*found, strict=True), **styles[label], markersize=min(5.5, step * 30))
        ticks = [0.001, 0.025, 0.16, 0.5, 0.84, 0.975, 0.999]
        axes.set_xticks(list(map(_stretched, ticks)), [level_name(tick) for tick in ticks])
        axes.set(xlim=(-3.6, 3.6), ylim=(len(rows) - 0.5, -0.5), xlabel="Chance of benefit (stretched at the ends)")
        bare_left(axes)
        page.legend([(swatch(**style), label) for label, style in styles.items()])
        return page.svg()


def chances_figures(pairs: Pairs) -> list[Figure]:
    """Chances, unlike effects, share a scale whatever the endpoint. One figure, unless it would overrun a page."""
    rows = [(each, views) for each, beliefs in pairs if (views := beliefs.after(each.now))]
    margin = " Where there is a margin, it is the chance of being on its good side." * any(
        each.words.has_margin for each, _ in pairs
    )
    caption = (
        f"The chance of benefit that each prior now gives in each comparison, not adjusted for their number.{margin} "
        f"The dashed line is at {level_name((1 + pairs[0][1].level) / 2)}; left of 50%, benefit is less likely "
        "than not. A chance off the scale is drawn at its end."
    )
    figures = []
    for start in range(0, len(rows), _MOST_ROWS):
        batch = rows[start : start + _MOST_ROWS]
        alt = " ".join(
            f"{comparison_name(each)}: "
            f"{', '.join(f'{view.opinion.label} {fmt.percent(view.p_benefit)}' for view in views)}."
            for each, views in batch
        )
        figures.append(Figure(caption, alt, _drawn(batch, _pens(pairs), pairs[0][1].level), "further-beliefs-figure"))
    return figures
