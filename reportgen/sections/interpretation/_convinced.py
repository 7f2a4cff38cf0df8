"""Who is convinced, by one standard: the columns that page one and the body share, a sentence and a figure."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

from reportgen.analysis import Comparison, PlannedTrial, TrialAtLook
from reportgen.analysis.beliefs import Beliefs, Opinion, View, assurances, success
from reportgen.blocks import Figure
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import GREY, WIDTH, Pen, canvas, legend_height, letters, series, shortened, text_width
from reportgen.sections._axes import bare_left, swatch
from reportgen.sections._comparisons import comparison_name
from reportgen.sections._views import words_of
from reportgen.sections._words import level_name
from reportgen.sections.interpretation._zones import Zones
from reportgen.stats.bayes import RateEffect

_MOST_NAMED = 3
_EVEN = 0.505
Pairs = Sequence[tuple[TrialAtLook, Beliefs]]
_MOST_PENS = 12
_MOST_ROWS = 60
_OTHER = "Other priors"
_EDGE = 0.0005


def is_flat(opinion: Opinion) -> bool:
    """For a single arm, that is a prior which takes every rate as equally likely."""
    one_rate = isinstance(opinion.prior, RateEffect) and opinion.prior.control is None
    return opinion.spec.family == "reference" or (one_rate and (opinion.spec.a, opinion.spec.b) == (1, 1))


def flat_alone(beliefs: Beliefs) -> bool:
    return len(beliefs.opinions) == 1 and is_flat(beliefs.opinions[0])


def needed(beliefs: Beliefs) -> str:
    return f"{'about ' * (beliefs.spec.interval == 'highest_density')}{level_name((1 + beliefs.level) / 2)}"


def span(chances: Collection[float], printed: Callable[[float], str] = fmt.percent) -> str:
    """From the least to the greatest."""
    return " to ".join(dict.fromkeys(map(printed, (min(chances), max(chances))))) if chances else fmt.ABSENT


def across(chances: list[tuple[float, str]], beliefs: Beliefs) -> str:
    """Chances with their priors' labels, as the rest of a sentence."""
    (least, low), (most, high) = min(chances), max(chances)
    if fmt.percent(least) == fmt.percent(most):
        every = "every prior" if len(chances) == len(beliefs.opinions) else "every prior that gives one"
        if flat_alone(beliefs):
            return f"is {fmt.percent(least)}"
        return f"is {fmt.percent(least)} under " + (f"the prior “{low}”" if len(chances) == 1 else every)
    return f"runs from {fmt.percent(least)} under the prior “{low}” to {fmt.percent(most)} under “{high}”"


@dataclass(frozen=True, repr=False)
class PriorPositions:
    """One comparison's priors: before the trial in a design report, and otherwise now."""

    subject: PlannedTrial
    beliefs: Beliefs

    @cached_property
    def zones(self) -> Zones:
        return Zones(words_of(self.subject), self.beliefs)

    @cached_property
    def views(self) -> list[View]:
        return (
            self.beliefs.after(self.subject.now)
            if isinstance(self.subject, TrialAtLook | Comparison)
            else self.beliefs.before
        )

    @cached_property
    def successes(self) -> dict[View, float]:
        found: dict[View, float | None] = {}
        if not isinstance(self.subject, TrialAtLook | Comparison):
            found = {view: values["assurance"] for view, values in assurances(self.beliefs).items()}
        elif self.subject.kind.holds_predictions:
            found = {view: success(self.subject, view).full for view in self.views}
        return {view: chance for view, chance in found.items() if chance is not None}

    def conviction(self, view: View) -> str | None:
        """What this opinion's interval leaves no doubt of."""
        (low, high), (bad, good), words = view.interval, self.zones.claims, words_of(self.subject)
        if low > 0:
            return good
        if high < words.scale.no_effect < 0:
            return "harm"
        return bad if high < 0 else None

    def convinced(self, view: View) -> str:
        return f"Of {claim}" if (claim := self.conviction(view)) else "No"

    def sides(self, view: View) -> dict[str, float]:
        return dict(zip(self.zones.claims, (view.belief.below(0.0), view.p_benefit), strict=True))

    def leaning(self, view: View) -> tuple[float, str]:
        return max((chance, claim) for claim, chance in self.sides(view).items())

    def columns(self, *, leanings: Sequence[str] = ()) -> dict[str, list[str]]:
        """By heading, a cell for each view. With a range, the chance that convinces is not one of the three."""
        zones, views = self.zones, self.views
        columns = {name: [zones.cells(view)[at] for view in views] for at, name in enumerate(zones.names.values())}
        for claim in zones.claims if self.beliefs.has_range else ():
            if claim in (leanings or self.leanings):
                heading = f"Any {claim}" if claim in ("harm", "benefit") else fmt.capitalised(claim)
                columns[heading] = [zones.percent(self.sides(view)[claim]) for view in views]
        columns["Convinced"] = list(map(self.convinced, views))
        if self.successes:
            columns["Success"] = [fmt.percent(self.successes.get(view)) for view in views]
        return columns

    @property
    def trend(self) -> str:
        """The claim that the data lean to; before there are any, the one that is hoped for."""
        z = self.subject.now.z if isinstance(self.subject, TrialAtLook | Comparison) else 1.0
        if z is None:
            z = sum(view.p_benefit - view.belief.below(0.0) for view in self.views)
        return self.zones.claims[z > 0]

    @property
    def leanings(self) -> list[str]:
        """The claims whose chances are worth a column."""
        return [self.trend, *(self.leaning(view)[1] for view in self.views if self.conviction(view))]

    def who(self, views: Sequence[View]) -> str:
        """These of the priors, with the verb."""
        if len(self.views) == 1:
            opinion = views[0].opinion
            return "someone with no prior opinion is" if is_flat(opinion) else f"the prior “{opinion.label}” is"
        if len(views) == len(self.views):
            lacking = isinstance(self.subject, TrialAtLook | Comparison) and len(views) < len(self.beliefs.opinions)
            return f"every prior{' with a posterior' * lacking} is"
        if len(views) > _MOST_NAMED:
            return f"{len(views)} of the {len(self.views)} priors are"
        return f"{fmt.listed([f'“{view.opinion.label}”' for view in views])} {'are' if views[1:] else 'is'}"

    @property
    def by_conviction(self) -> dict[str | None, list[View]]:
        """Bad news first, and the unconvinced last."""
        order = dict.fromkeys(("harm", *self.zones.claims, None))
        return {claim: held for claim in order if (held := [v for v in self.views if self.conviction(v) == claim])}

    @property
    def verdict(self) -> str:
        """Who is convinced, of what, and by what standard."""
        groups, bar, (bad, good) = self.by_conviction, needed(self.beliefs), self.zones.claims
        already = "" if isinstance(self.subject, TrialAtLook | Comparison) else "already "
        clauses = [f"{self.who(views)} {already}convinced of {claim}" for claim, views in groups.items() if claim]
        doubters = groups.get(None, [])
        if clauses:
            others = "the others are" if len(doubters) > _MOST_NAMED else self.who(doubters) if doubters else ""
            rest = f"; {others} not" if others else ""
            return f"{fmt.capitalised('; '.join(clauses))}{rest}. To be convinced needs a chance of {bar}."
        nobody = "No prior is" if doubters[1:] else f"{fmt.capitalised(self.who(doubters))} not"
        text = f"{nobody} {already}convinced of {good} or of {bad}, which needs a chance of {bar}."
        if already:
            nearest = max(doubters, key=self.leaning)
            chance, claim = self.leaning(nearest)
            if chance < _EVEN:
                return text
            who = f"“{nearest.opinion.label}” leans most, at" if doubters[1:] else "The chance is"
            return f"{text} {who} {self.zones.percent(chance)} for {claim}."
        text += f" {'Across the priors, the' if doubters[1:] else 'The'} chance of {self.trend} is"
        text += f" {self.chances_of(self.trend)}"
        hope = max(view.chances.superior for view in doubters)
        if self.beliefs.has_range and doubters[1:] and hope < (1 - self.beliefs.level) / 2 and self.zones.is_benefit:
            text += f", and none gives more than {self.zones.percent(hope).lstrip('<')} to its being superior"
        return f"{text}."

    def chances_of(self, claim: str) -> str:
        return span([self.sides(view)[claim] for view in self.views], self.zones.percent)

    @property
    def success_key(self) -> str:
        if not self.successes:
            return ""
        if isinstance(self.subject, TrialAtLook | Comparison):
            return "Success is the chance of passing the final test, at the planned size."
        return "Success is the chance that the trial will pass its test, as that prior sees it."


def _in_brief(standing: PriorPositions) -> str:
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


def who_is_convinced(standings: Sequence[PriorPositions], kind: str) -> str:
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
    if letters(name) <= 52 or len(analysis.whole.treatment_arms) == 1:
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
    claim = " or ".join(dict.fromkeys(PriorPositions(*pair).zones.claims[1] for pair in pairs))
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
