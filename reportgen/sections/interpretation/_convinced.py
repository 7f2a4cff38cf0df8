"""Who is convinced, across a trial's comparisons: in a sentence, and in a figure."""

from collections.abc import Sequence
from statistics import NormalDist

from reportgen.analysis._comparison import Comparison
from reportgen.analysis._trial import TrialAtLook
from reportgen.analysis.beliefs._community import Beliefs, View
from reportgen.blocks import Figure
from reportgen.blocks import _format as fmt
from reportgen.blocks._plot import GREY, WIDTH, Pen, canvas, legend_height, letters, series, shortened, text_width
from reportgen.sections._axes import bare_left, swatch
from reportgen.sections._comparisons import comparison_name
from reportgen.sections._views import words_of
from reportgen.sections._words import level_name
from reportgen.sections.interpretation._standing import Standing, needed
from reportgen.sections.interpretation._zones import Zones

Pairs = Sequence[tuple[TrialAtLook, Beliefs]]
_MOST_NAMED = 3
_MOST_PENS = 12
_MOST_ROWS = 60
_OTHER = "Other priors"
_EDGE = 0.0005


def _in_brief(standing: Standing) -> str:
    subject, views = standing.subject, standing.views
    if not views:
        waiting = isinstance(subject, TrialAtLook | Comparison) and not subject.now.analysed
        return "there is no analysis yet" if waiting else "no figures can be given"
    held = [
        f"{standing.who(group) if len(group) == len(views) else 'only some priors are'} convinced of {claim}"
        for claim, group in standing.by_conviction.items()
        if claim
    ]
    return " and ".join(held) or f"{'no prior is' if views[1:] else f'{standing.who(views)} not'} convinced either way"


def who_is_convinced(standings: Sequence[Standing], kind: str) -> str:
    """Comparisons that stand alike are named together or, if they are many, counted."""
    alike: dict[str, list[str]] = {}
    for standing in standings:
        subject, name = standing.subject, f"“{comparison_name(standing.subject)}”"
        if isinstance(subject, TrialAtLook | Comparison) and subject.now.analysed and not subject.is_current:
            name += f", as at look {subject.now.number}"
        alike.setdefault(_in_brief(standing), []).append(name)
    most = _MOST_NAMED if len(standings) <= 2 * _MOST_NAMED else 1
    sentences = [
        f"For {fmt.listed(names) if len(names) <= most else f'{len(names)} {kind} comparisons'}, {brief}."
        for brief, names in alike.items()
    ]
    return " ".join([*sentences, f"To be convinced needs a chance of {needed(standings[0].beliefs)}."])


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


def _label(analysis: TrialAtLook) -> str:
    """The endpoint and the arm are cut short separately, so that neither is lost."""
    name = comparison_name(analysis)
    if letters(name) <= 52 or len(analysis.whole._treatments) == 1:
        return shortened(name, 52)
    arm = shortened(words_of(analysis).treatment, 24)
    return f"{shortened(analysis.study.endpoint.name, 50 - letters(arm))}: {arm}"


def _drawn(rows: Sequence[tuple[TrialAtLook, list[View]]], pens: dict[str, Pen], level: float, claim: str) -> str:
    points: dict[str, list[tuple[float, float]]] = {}
    for row, (_, views) in enumerate(rows):
        for place, view in enumerate(views):
            # Staggered, so that priors which agree do not hide each other.
            depth = row + 0.5 * ((place + 0.5) / len(views) - 0.5)
            label = view.opinion.label if view.opinion.label in pens else _OTHER
            points.setdefault(label, []).append((_stretched(view.p_benefit), depth))
    claims = {Zones(words_of(analysis), views[0].beliefs).claims for analysis, views in rows}
    bad, good = claims.pop() if len(claims) == 1 else ("the worse", "the better")
    names = [_label(analysis) for analysis, _ in rows]
    step, top = min(0.26, 7.0 / len(rows)), legend_height(list(points)) + 0.18
    size, line = min(8.5, step * 58), _stretched((1 + level) / 2)
    left = text_width(names, size) + 0.15
    with canvas(top + step * len(rows) + 0.5) as page:
        axes = page.axes(left, top, WIDTH - left - 0.2, step * len(rows))
        axes.hlines(range(len(rows)), -3.6, 3.6, color="#e3e6ea", linewidth=0.6, zorder=0)
        axes.axvline(0, color=GREY, linewidth=0.7)
        for at, label, align in ((-line, f"‹ Convinced of {bad}", "left"), (line, f"Convinced of {good} ›", "right")):
            axes.axvline(at, color=GREY, linewidth=0.9, linestyle=(0, (3, 2)))
            edge = 0 if at < 0 else 1
            axes.text(edge, 1.01, label, transform=axes.transAxes, ha=align, va="bottom", size=8, color=GREY)
        for row, name in enumerate(names):
            page.text(0.02, top + step * (row + 0.5), name, size=size)
        styles = {label: pens.get(label, Pen(GREY, "-", "+")).point for label in points}
        for label, found in points.items():
            axes.plot(*zip(*found, strict=True), **styles[label], markersize=min(5.5, step * 30))
        ticks = [0.001, 0.025, 0.16, 0.5, 0.84, 0.975, 0.999]
        axes.set_xticks(list(map(_stretched, ticks)), [level_name(tick) for tick in ticks])
        axes.set(xlim=(-3.6, 3.6), ylim=(len(rows) - 0.5, -0.5), xlabel=f"Chance of {claim} (stretched at the ends)")
        bare_left(axes)
        page.legend([(swatch(**style), label) for label, style in styles.items()])
        return page.svg()


def chances_figures(pairs: Pairs) -> list[Figure]:
    """Chances, unlike effects, share a scale whatever the endpoint. One figure, unless it would overrun a page."""
    rows = [(each, views) for each, beliefs in pairs if (views := beliefs.after(each.now))]
    claim = " or ".join(dict.fromkeys(Standing(*pair).zones.claims[1] for pair in pairs))
    caption = (
        f"The chance of {claim} that each prior now gives in each comparison, not adjusted for their number. A prior "
        f"outside the dashed lines is convinced, which needs {needed(pairs[0][1])} one way or the other. A chance off "
        "the scale is drawn at its end."
    )
    figures = []
    for start in range(0, len(rows), _MOST_ROWS):
        batch = rows[start : start + _MOST_ROWS]
        alt = " ".join(
            f"{comparison_name(each)}: "
            f"{', '.join(f'{view.opinion.label} {fmt.percent(view.p_benefit)}' for view in views)}."
            for each, views in batch
        )
        figures.append(
            Figure(caption, alt, _drawn(batch, _pens(pairs), pairs[0][1].level, claim), "further-beliefs-figure")
        )
    return figures
