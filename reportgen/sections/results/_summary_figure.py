"""Page one: the figure of benefit and harm. Whatever the outcome, better with the treatment is to the left."""

from dataclasses import dataclass

from reportgen.blocks import Figure
from reportgen.blocks import _format as fmt
from reportgen.blocks._plot import FAINT, GREY, WIDTH, canvas, treatment_pen, wrapped
from reportgen.sections._axes import round_ticks
from reportgen.sections._short_names import short_arms
from reportgen.sections._views import Analysis
from reportgen.sections.outcomes._absolute import Stated

MOST_ABREAST = 3
_LINE, _HEAD, _SIZE, _LETTER = 0.128, 0.32, 7.8, 0.052  # inches, but for the font's size


@dataclass(frozen=True)
class Mark:
    """One treatment, by its `place` among them, against control. `sign` is 1 if more is better."""

    place: int
    said: Stated
    sign: int
    treated: str
    control: str
    is_primary: bool = False

    @property
    def spread(self) -> list[float]:
        """The difference and then its limits, as printed, but positive for worse."""
        effect = self.said.effect
        return [-self.sign * self.said.factor * gap for gap in (effect.difference, *(effect.interval or ()))]

    @property
    def is_worse(self) -> bool:
        return self.said.effect.interval is not None and min(self.spread) > 0

    @property
    def difference(self) -> str:
        return self.said.difference + (f" ({self.said.interval})" if self.said.interval else "")


@dataclass(frozen=True)
class EffectRow:
    label: str
    is_harm: bool
    marks: list[Mark]


def _alt(rows: list[EffectRow], arms: list[str], control: str) -> str:
    return " ".join(
        f"{mark.said.label(row.label)}: {mark.treated} with {arms[mark.place]} and "
        f"{mark.control} with {control}, a difference of {f'{mark.difference} {mark.said.unit}'.strip()}."
        for row in rows
        for mark in row.marks
    )


def _label(row: EffectRow, arms: list[str], room: int) -> str:
    mark = row.marks[0]
    return wrapped(mark.said.label(row.label) + f": {arms[mark.place]}" * (len(arms) > MOST_ABREAST), room, 6)


def effects_figure(analysis: Analysis, rows: list[EffectRow]) -> Figure:
    """Rows in one unit share an axis. With two or three treatments, each has a column and a marker."""
    words, names = analysis.words, [arm.name for arm in analysis.whole._treatments.values()]
    short = short_arms(analysis, 24)
    arms, control = [short[name] for name in names], "Null rate" if words.one_arm else short[words.control]
    abreast = 1 < len(arms) <= MOST_ABREAST
    heads = [*(arms if len(arms) <= MOST_ABREAST else ["That arm"]), control]
    column, half = 0.74, 1.0 if len(heads) == 3 else 0.82
    centre = WIDTH - half - (0.08 if abreast else 1.3)
    edges = [centre - half - 0.12 - column * at for at in reversed(range(len(heads)))]
    room = int((edges[0] - column + 0.08) / _LETTER)
    by_axis: dict[str, list[tuple[EffectRow, str, float]]] = {}
    for row in rows:
        label = _label(row, arms, room)
        tall = max(_LINE * (label.count("\n") + 1), 0.07 * len(row.marks)) + (0.07 if len(rows) < 6 else 0.025)
        by_axis.setdefault(row.marks[0].said.axis, []).append((row, label, tall))
    head = _HEAD + _LINE * any(wrapped(name, 13, 3).count("\n") > 1 for name in heads)
    height = head + sum(_LINE + 0.02 + sum(tall for *_, tall in group) for group in by_axis.values()) + 0.01
    with canvas(height) as page:
        axes = page.axes(0, 0, WIDTH, height)
        axes.set_axis_off()
        axes.set(xlim=(0, WIDTH), ylim=(height, 0))

        def write(left: float, top: float, text: str, side: str = "right", **style: object) -> None:
            if "va" not in style and "\n" not in text:  # on one baseline, whatever the letters
                top, style = top + 0.038, style | {"va": "baseline"}
            page.text(left, top, text, ha=side, **{"size": _SIZE, "linespacing": 1.1, **style})

        for place, (edge, name) in enumerate(zip(edges, heads, strict=True)):
            pen = treatment_pen(place)
            write(edge, head - 0.02, wrapped(name, 13, 3), weight="bold", va="bottom")
            if abreast and place < len(arms):
                axes.plot(edge - 0.04, head + 0.07, **pen.point, markersize=4)
        sides = ("Better", "Worse") if analysis.kind != "coded" or arms[1:] else ("Arm A better", "Arm B better")
        write(centre - 0.06, head - 0.02, f"‹ {sides[0]}", weight="bold", va="bottom")
        write(centre + 0.06, head - 0.02, f"{sides[1]} ›", "left", weight="bold", va="bottom")
        if analysis.kind != "coded" or arms[1:]:
            who = f"than {control}" if arms[1:] else f"with {arms[0]}"
            write(centre, head - 0.215, who, "center", color=GREY)
        if not abreast:
            write(WIDTH - 0.01, head - 0.02, "Difference\n(95% interval)", weight="bold", va="bottom")
        top = head
        for group in by_axis.values():
            reach = max(abs(value) for row, *_ in group for mark in row.marks for value in mark.spread) or 1.0
            scale, unit = (half - 0.05) / reach, group[0][0].marks[0].said.unit
            axes.plot([0, WIDTH], [top, top], color=FAINT, linewidth=0.6)
            write(
                0.01, top + 0.08, f"Difference in {unit or 'means, in their own units'}", "left", color=GREY, size=7.3
            )
            for tick in round_ticks(-reach, reach, 6):
                write(centre + scale * tick, top + 0.08, fmt.as_given(abs(tick)), "center", color=GREY, size=7.3)
            top += _LINE + 0.02
            axes.plot([centre] * 2, [top, top + sum(tall for *_, tall in group)], color=GREY, linewidth=0.7)
            for row, label, tall in group:
                middle, first = top + tall / 2, row.marks[0]
                write(0.01, middle, label, "left", weight="bold" if first.is_primary else "normal")
                write(edges[-1], middle, first.control)
                for at, mark in enumerate(row.marks):
                    pen, level = treatment_pen(mark.place), middle + 0.07 * (at - (len(row.marks) - 1) / 2)
                    point, *ends = (centre + scale * value for value in mark.spread)
                    axes.plot(ends, [level] * len(ends), color=pen.colour, linewidth=1.2)
                    axes.plot(point, level, **pen.point, markersize=4)
                    write(edges[mark.place if abreast else 0], middle, mark.treated)
                if not abreast:
                    write(WIDTH - 0.01, middle, first.difference)
                top += tall
        if abreast:
            write(0.01, head - 0.02, "Lines are nominal 95% intervals.", "left", color=GREY, size=7.3, va="bottom")
        svg = page.svg()
    return Figure("", _alt(rows, names, control), svg, "benefit-and-harm")
