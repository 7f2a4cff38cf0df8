"""The words for a level on an ordered scale, and its stacked bars."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from reportgen.analysis import Look, on_internal_scale
from reportgen.blocks import Block, Figure, Group, Note
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import (
    CONTROL,
    GREY,
    INK,
    WIDTH,
    Pen,
    canvas,
    legend_height,
    shortened,
    text_width,
    treatment_pen,
    wrapped,
)
from reportgen.outcomes.ordinal import Ordinal
from reportgen.sections._forest import Entry, forest
from reportgen.sections._words import Approximation, Words
from reportgen.stats.estimation import Absolute, Arm

_STEP, _HALF = 0.52, 0.3
# From the best level to the worst. A level is no arm, so it has none of their colours.
_LIGHTEST, _DARKEST = np.array([0.95, 0.96, 0.97]), np.array([0.13, 0.17, 0.23])
_UNEVEN = 0.05


class _Bar(NamedTuple):
    name: str
    pen: Pen
    counts: tuple[int, ...]


def _bars(words: Words, look: Look) -> list[_Bar]:
    """Empty if another of the endpoint's comparisons draws them: the first of those that were analysed last."""
    looks = words.latest_by_arm if look in words.latest_by_arm.values() else {words.study.question.arm: look}
    counts = {key: [arm.counts for arm in each.arms if arm.counts and arm.n] for key, each in looks.items()}
    counts = {key: pair for key, pair in counts.items() if len(pair) == 2}
    if not counts or look is not max((looks[key] for key in counts), key=lambda each: each.number):
        return []
    arms, bars = words.study.whole.treatment_arms, []
    shared = len({control for _, control in counts.values()}) == 1
    for key, (treated, control) in counts.items():
        name = arms[key].name
        if looks[key].number < look.number:
            name += f", at look {looks[key].number}"
        bars.append(_Bar(name, treatment_pen(list(arms).index(key)), treated))
        if not shared or key == list(counts)[-1]:
            bars.append(_Bar(words.control if shared else f"{words.control}, for {name}", CONTROL, control))
    return bars


def level_bars(words: Words, look: Look) -> Figure | None:
    """The best level is on the left, as better is on page one."""
    order = slice(None, None, -words.scale.sign)
    if not (bars := [bar._replace(counts=bar.counts[order]) for bar in _bars(words, look)]):
        return None
    from matplotlib.patches import Patch

    levels = words.scale.measure.levels[order]
    depths = np.linspace(0, 1, len(levels))
    shades = [tuple(_LIGHTEST + depth * (_DARKEST - _LIGHTEST)) for depth in depths]
    names = [f"{wrapped(bar.name, 24)}\n{fmt.counted(sum(bar.counts), 'patients')}" for bar in bars]
    left, top = text_width(names) + 0.3, legend_height(levels) + 0.02
    width, edges = WIDTH - left - 0.2, [100 * np.cumsum([0, *bar.counts]) / sum(bar.counts) for bar in bars]
    with canvas(top + _STEP * len(bars) + 0.45) as page:
        axes = page.axes(left, top, width, _STEP * len(bars))
        outline: dict[str, Any] = {"edgecolor": GREY, "linewidth": 0.5}
        for row, (bar, ends) in enumerate(zip(bars, edges, strict=True)):
            axes.barh(row, np.diff(ends), 2 * _HALF, ends[:-1], color=shades, **outline)
            page.text(left - 0.24, top + _STEP * (row + 0.5), names[row], ha="right", size=8)
            axes.plot(-12 / width, row, **bar.pen.point, clip_on=False)
            for count, (start, end), depth in zip(bar.counts, pairwise(ends), depths, strict=True):
                if (end - start) * width / 100 > text_width([text := fmt.share(count, sum(bar.counts))]):
                    colour = "white" if depth > 0.55 else INK
                    axes.text((start + end) / 2, row, text, ha="center", va="center", size=8, color=colour)
        for row, (upper, lower) in enumerate(pairwise(edges)):
            axes.plot([upper[1:-1], lower[1:-1]], [row + _HALF, row + 1 - _HALF], color=GREY, linewidth=0.5)
        axes.set(xlim=(0, 100), ylim=(len(bars) - 0.5, -0.5), yticks=[])
        axes.set_xlabel("Patients (%), from the best outcome on the left to the worst on the right")
        axes.spines["left"].set_visible(False)
        page.legend([(Patch(facecolor=shade, **outline), level) for shade, level in zip(shades, levels, strict=True)])
        svg = page.svg()
    alt = " ".join(
        f"{bar.name}: "
        + ", ".join(f"{fmt.share(n, sum(bar.counts))} at {level}" for n, level in zip(bar.counts, levels, strict=True))
        + "."
        for bar in bars
    )
    caption = f"{words.study.endpoint.name}: the share of patients at each level, by arm. Darker is worse."
    return Figure(caption, alt, svg, words.figure_key("levels-figure"))


class OrdinalWords(Words):
    outcome = Ordinal
    own_test = "the proportional odds score test"
    tally_heading = "Patients"
    conventions = (
        "In the model, a stratum or a covariate shifts the odds alike at every cut of the scale, and the standard "
        "error comes from the observed information. A level that no patient has is left out.",
        "McCullagh 1980",
    )

    @property
    def _later(self) -> str:
        return "better" if self.scale.sign > 0 else "worse"

    @property
    def quantity(self) -> str:
        return f"the odds of a {self._later} outcome are"

    @property
    def direction(self) -> str:
        """The levels may be listed against the order of their numbers."""
        worst, *_, best = self.scale.measure.levels[:: self.scale.sign]
        return f"“{best}” is best and “{worst}” worst"

    def _from(self, place: int, length: int = 300) -> str:
        levels = self.scale.measure.levels
        return levels[place] if place == len(levels) - 1 else f"{shortened(levels[place], length)} or {self._later}"

    def approximation(self) -> Approximation:
        variance = "a variance that depends on the planned shares of patients at each level, in both arms together"
        assumed = f"{self.taken_as_normal(variance)} The odds ratio is taken to be the same at every cut."
        return Approximation("Whitehead's approximation", assumed, "Whitehead 1993")

    def absolute_of(self, effect: Absolute) -> str:
        return "" if effect.from_level is None else f"“{self._from(effect.from_level)}”"

    def arm_outcome(self, arm: Arm) -> str | None:
        if not (arm.counts and arm.n):
            return None
        levels, running = self.scale.measure.levels, list(accumulate(arm.counts))
        middle = (next(at for at, count in enumerate(running) if 2 * count >= arm.n + side) for side in (0, 1))
        median = " to ".join(dict.fromkeys(f"“{levels[at]}”" for at in middle))
        return f"a median of {median} in {fmt.counted(arm.n, 'patients')}"

    def summary_rows(self, arms: Sequence[Arm]) -> list[list[str]]:
        counted = [(arm.counts, arm.n or 0) for arm in arms if arm.counts]
        if len(counted) < len(arms):
            return []
        levels = self.scale.measure.levels
        ends = {0: " (worst)", len(levels) - 1: " (best)"}
        if self.scale.sign < 0:
            ends = {0: " (best)", len(levels) - 1: " (worst)"}
        return [
            [
                _level_name(level) + ends.get(at, ""),
                *(fmt.count_share(counts[at], size) for counts, size in counted),
            ]
            for at, level in enumerate(levels)
        ]

    def patient_figure(self, look: Look) -> Figure | None:
        return level_bars(self, look)

    def caution(self, look: Look) -> str:
        return "The effect differs along the scale" if _is_uneven(look.uneven_p) else ""

    def _cut_entries(self, look: Look) -> list[Entry]:
        arms = [(arm.counts or (), arm.n or 0) for arm in look.arms]
        entries = []
        for cut in look.cuts:
            # With all on one side, or an empty level before it, a cut has nothing of its own to show.
            if cut.fit.z is None or not any(counts[cut.place] for counts, _ in arms):
                continue
            shares = " v ".join(fmt.share(sum(counts[cut.place :]), patients) for counts, patients in arms)
            entries.append(Entry(self._from(cut.place, 20), cut.estimate, cut.interval, self.pen, [shares]))
        return entries

    def assumption(self, look: Look) -> Block | None:
        control, treatment, measure = look.control, look.treatment, self.scale.measure
        entries = self._cut_entries(look)
        if control is None or treatment is None or len(entries) < 2:
            return None
        crude = measure.compare(control, treatment, self.scale.analysis_null)
        common = Entry("All cuts together", *on_internal_scale(crude, self.scale))
        caption = (
            f"{self.study.endpoint.name}: the odds ratio at each cut of the scale, with its nominal 95% interval. The "
            f"shares of patients are for {self.treatment} and then {self.control}."
        )
        if look.fit.allows_for:
            caption += " Unlike the main estimate, none of these is adjusted."
        if self.has_margin:
            caption += " The dashed line is the margin."
        text = _verdict(look.uneven_p)
        plain = replace(self, scale=replace(self.scale, measure=replace(measure, label="odds ratio")))
        svg = forest(plain, [*entries, common], ["Odds ratio\n(95% interval)", "Share of patients"])
        lead = f"{self.treatment}." if len(self.study.whole.treatment_arms) > 1 else ""
        return Group(Note(text, lead), Figure(caption, text, svg, "cuts-figure"))


def _level_name(level: str) -> str:
    """A bare number would read as a count."""
    return f"Level {level}" if level[0] in "+-0123456789" else level


def _is_uneven(p: float | None) -> bool:
    return p is not None and p < _UNEVEN


def _verdict(p: float | None) -> str:
    text = "A common odds ratio assumes that the effect is the same wherever the scale is cut in two."
    if p is None:
        return f"{text} There are too few patients at the different levels to test that."
    if _is_uneven(p):
        return (
            f"{text} Here the cuts differ by more than chance is likely to explain ({fmt.p_clause(p)}), so it is an "
            "average that may not hold at any one of them."
        )
    return (
        f"{text} The cuts differ by no more than chance could explain ({fmt.p_clause(p)}), though such a test often "
        "misses a real difference."
    )
