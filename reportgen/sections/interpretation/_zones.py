"""The range of equivalence, and a belief about it, in clinical words and drawn."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median_low
from typing import TYPE_CHECKING

import numpy as np

from reportgen.analysis.beliefs import Beliefs, Conviction, Side, View
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import BAND, GREY, WIDTH, Pen, canvas, legend_height
from reportgen.sections._axes import bare_left, effect_axis, padded, swatch, within_limits
from reportgen.sections._words import Words, level_name
from reportgen.sections.interpretation._opinions import pen
from reportgen.stats.bayes import Distribution, LikelihoodCurve
from reportgen.trial import article

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Curve = tuple[Distribution | LikelihoodCurve, Pen]
Panel = tuple[str, Sequence[Curve]]
_WIDEST = 6  # times the median width, beyond which a curve is cut off by the figure's edge


@dataclass(frozen=True)
class Zones:
    """Inferior, equivalent and superior, as one comparison's pages name them."""

    words: Words
    beliefs: Beliefs

    @property
    def has_middle(self) -> bool:
        limits = self.beliefs.equivalence
        return limits.lower < limits.upper or any(limits.lower in view.belief.lumps for view in self.beliefs.before)

    @property
    def claims(self) -> tuple[str, str]:
        """The two things of which a prior can be convinced: the bad side of the null value, and the good."""
        words = self.words
        if words.non_inferiority:
            return "inferiority", "non-inferiority"
        if words.has_margin or words.one_arm:
            mark = "standard" if words.one_arm else "margin"
            return f"missing the {mark}", f"beating the {mark}"
        return "harm", "benefit"

    def claim(self, conviction: Conviction) -> str:
        bad, good = self.claims
        return {"success": good, "failure": bad, "harm": "harm"}[conviction]

    def heading(self, side: Side) -> str:
        """Over the chance of that side, where it stands beside the three zones."""
        claim = self.claim(side)
        if self.words.non_inferiority or self.words.has_margin or self.words.one_arm:
            return fmt.capitalised(claim)
        return f"Any {claim}"

    @property
    def top(self) -> str:
        """Beyond the range need not mean better, when the range lies on the wrong side of no effect."""
        return "Superior" if self.is_benefit or not self.words.non_inferiority else "Beyond the range"

    @property
    def is_benefit(self) -> bool:
        """Whether all of the top zone is better than no effect."""
        return self.beliefs.equivalence.upper >= self.words.scale.no_effect - 1e-12

    @property
    def names(self) -> dict[str, str]:
        """Without a range, the zones are the two claims, and go by their names."""
        names = ["Inferior", "Equivalent", self.top]
        if not self.beliefs.has_range:
            bad, good = map(fmt.capitalised, self.claims)
            names = [bad, fmt.capitalised(self.words.null_name), good]
        zones = zip(("inferior", "equivalent", "superior"), names, strict=True)
        return {zone: name for zone, name in zones if zone != "equivalent" or self.has_middle}

    def percent(self, chance: float) -> str:
        """A chance that falls just short of convincing gets the digits that show it."""
        bar, text = self.beliefs.needed, fmt.percent(chance)
        if chance >= bar or text != fmt.percent(bar):
            return text
        for decimals in range(1, 5):
            finer = fmt.number(100 * chance, decimals)
            if float(finer) < 100 * bar - 1e-9:
                return f"{finer}%"
        return f"<{level_name(bar)}"

    def cells(self, view: View) -> list[str]:
        """The chance of each zone."""
        return [self.percent(getattr(view.chances, zone)) for zone in self.names]

    def any_benefit(self, views: Sequence[View]) -> dict[str, list[str]]:
        """A column for a trial with a margin, where success is something else."""
        return {"Any benefit": [self.percent(view.p_any_benefit) for view in views]} if self.words.has_margin else {}

    def thresholds(self, views: Sequence[View]) -> dict[str, list[str]]:
        """A column for each. One on the side of harm has the chance of that harm."""
        columns = {}
        for value, effect in self.beliefs.thresholds:
            is_harm = effect < self.words.scale.no_effect
            chances = [view.belief.below(effect) if is_harm else view.belief.above(effect) for view in views]
            columns[f"{'Worse' if is_harm else 'Better'} than {self.words.given(value)}"] = list(
                map(self.percent, chances)
            )
        return columns

    def in_words(self, view: View) -> str:
        """Each zone with its chance."""
        named = zip(self.names.values(), self.cells(view), strict=True)
        return ", ".join(f"{name.lower()} {cell}" for name, cell in named)

    def _limit(self, effect: float) -> str:
        natural = self.words.scale.natural(effect)
        was_typed = isinstance(self.beliefs.spec.equivalence, tuple | None)
        return self.words.given(natural if was_typed else float(f"{natural:.3g}"))

    @property
    def superior(self) -> str:
        words = self.words
        if not self.beliefs.has_range:
            return words.success
        upper = self._limit(self.beliefs.equivalence.upper)
        return f"the {words.measure} is {words.better} {upper}, on the good side of the range of equivalence"

    @property
    def definition(self) -> str:
        limits = self.beliefs.equivalence
        if not self.beliefs.has_range:
            return f"No range of equivalence was given. {self.in_brief}"
        ends = " to ".join(map(self._limit, (limits.lower, limits.upper)[:: self.words.sign]))
        return (
            f"The range of equivalence, {ends}, holds the effects that would not settle the choice of "
            f"treatment. {self.in_brief}"
        )

    @property
    def in_brief(self) -> str:
        words, limits, names = self.words, self.beliefs.equivalence, self.names
        return (
            f"{names['inferior']} means {article(words.measure)} {words.worse} {self._limit(limits.lower)}; "
            f"{names['superior'].lower()}, {words.better} {self._limit(limits.upper)}."
        )

    def position(self, name: str) -> str:
        bad, good = self.names["inferior"].lower(), self.names["superior"].lower()
        meanings = {
            "A": bad,
            "B": f"{bad} or equivalent",
            "C": "undecided",
            "C_star": "equivalent",
            "D": f"equivalent or {good}",
            "E": good,
        }
        return f"{name.replace('_star', '*')}: {meanings[name]}"

    @property
    def position_key(self) -> str:
        if not self.has_middle:
            return "An interval's position is A or E if it lies wholly on one side, and C if it reaches both."
        return (
            "An interval's position is where it lies against the range of equivalence: A, wholly on its bad side; B, "
            "from its bad side into it; C, across all of it; C*, inside it; D, from inside it to its good side; E, "
            "wholly on its good side."
        )

    @property
    def interval_heading(self) -> str:
        kind = "HDI" if self.beliefs.spec.interval == "highest_density" else "interval"
        return f"Median ({level_name(self.beliefs.level)} {kind})"


def extent(
    words: Words, beliefs: Beliefs, distributions: Sequence[Distribution | LikelihoodCurve]
) -> tuple[float, float]:
    """Wide enough for every curve, except that one very vague prior may not squeeze the rest."""
    spans = [distribution.interval(0.996) for distribution in distributions]
    if widths := [high - low for low, high in spans if high > low]:
        spans = [(low, high) for low, high in spans if high - low <= _WIDEST * median_low(widths)]
    kept = [end for span in spans for end in span]
    limits = beliefs.equivalence
    return within_limits(words, padded([*kept, limits.lower, limits.upper, 0.0, words.scale.no_effect], 0.03))


def draw_range(axes: "Axes", beliefs: Beliefs) -> None:
    limits = beliefs.equivalence
    if beliefs.has_range:
        edge = 0 if limits.lower < limits.upper else 1.2  # a range of no width is drawn as a line
        axes.axvspan(limits.lower, limits.upper, color=BAND, linewidth=edge, zorder=0)


def draw_densities(axes: "Axes", curves: Sequence[Curve], ends: tuple[float, float]) -> None:
    tallest, lumps = 0.0, []
    for distribution, style in curves:
        low, high = distribution.interval(0.999)
        effects = np.unique(np.r_[np.linspace(*ends, 161), np.linspace(max(low, ends[0]), min(high, ends[1]), 60)])
        density = distribution.density(effects)
        density[~np.isfinite(density)] = np.nan
        axes.plot(effects, density, **style.line)
        tallest = max(tallest, float(np.nanmax(density[1:-1])))
        lumps += [(effect, mass, style) for effect, mass in distribution.lumps.items()]
    tallest = tallest or 1.0
    for effect, mass, style in lumps:
        top, label = tallest * mass, fmt.percent(mass, exact=True)
        axes.plot([effect, effect], [0, top], color=style.colour, marker=style.marker, markevery=[1], linewidth=2.2)
        axes.annotate(label, (effect, top), (5, -2), textcoords="offset points", size=7.5, color=style.colour)
    axes.set_ylim(0, 1.08 * tallest)
    bare_left(axes)


def density_panels(
    words: Words, beliefs: Beliefs, views: Sequence[View], panels: Sequence[Panel], height: float
) -> str:
    """Panels above one another, on one effect axis."""
    ends = extent(words, beliefs, [distribution for _, curves in panels for distribution, _ in curves])
    entries = [(pen(view.opinion).line, view.opinion.label) for view in views]
    if beliefs.has_range:
        entries.append(({"color": BAND, "linewidth": 8, "solid_capstyle": "butt"}, "Range of equivalence"))
    top = legend_height([name for _, name in entries])
    step = height + 0.24
    with canvas(top + step * len(panels) + 0.62) as page:
        for row, (title, curves) in enumerate(panels):
            axes = page.axes(0.2, top + step * row + 0.22, WIDTH - 0.4, height)
            draw_range(axes, beliefs)
            draw_densities(axes, curves, ends)
            axes.set_title(title)
            if row == len(panels) - 1:
                effect_axis(axes, words, ends, most=11)
            else:
                axes.set_xticks([])
                axes.set_xlim(*ends[:: words.sign])
                axes.axvline(words.scale.no_effect, color=GREY, linewidth=0.7, zorder=1)
        page.legend([(swatch(**line), name) for line, name in entries])
        return page.svg()


def chances_in_words(zones: Zones, views: Sequence[View]) -> str:
    """Alt text for any figure of these opinions."""
    return " ".join(f"{view.opinion.label}: {zones.in_words(view)}." for view in views)
