"""Page one: the figure of benefit and harm. Whatever the outcome, better with the treatment is to the left."""

from dataclasses import dataclass, replace

from reportgen.analysis._trial import TrialAtLook
from reportgen.blocks import Figure
from reportgen.blocks._plot import treatment_pen
from reportgen.sections._forest import Axis, CompactForest, Panel, Row
from reportgen.sections._forest import Mark as Drawn
from reportgen.sections._short_names import short_arms
from reportgen.sections._views import words_of
from reportgen.sections.outcomes._absolute import Stated

MOST_ABREAST = 3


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


def _drawn(mark: Mark) -> Drawn:
    difference, *limits = mark.spread
    interval = (min(limits), max(limits)) if limits else None
    return Drawn(difference, interval, treatment_pen(mark.place), size=4)


def _row(row: EffectRow, arms: list[str]) -> Row:
    first = row.marks[0]
    label = first.said.label(row.label)
    if len(arms) > MOST_ABREAST:
        label += f": {arms[first.place]}"
    if _are_abreast(arms):
        treated = {mark.place: mark.treated for mark in row.marks}
        cells = [*(treated.get(place, "") for place in range(len(arms))), first.control]
    else:
        cells = [first.treated, first.control, first.difference]
    return Row(label, [_drawn(mark) for mark in row.marks], cells, first.is_primary)


def _are_abreast(arms: list[str]) -> bool:
    """With two or three treatments, each has a column and a marker."""
    return 1 < len(arms) <= MOST_ABREAST


def _panels(rows: list[EffectRow], arms: list[str]) -> list[Panel]:
    """Rows in one unit share an axis."""
    by_axis: dict[str, list[EffectRow]] = {}
    for row in rows:
        by_axis.setdefault(row.marks[0].said.axis, []).append(row)
    panels = []
    for group in by_axis.values():
        unit = group[0].marks[0].said.unit or "means, in their own units"
        panels.append(Panel([Axis(f"Difference in {unit}")], [_row(row, arms) for row in group]))
    return panels


def effects_figure(analysis: TrialAtLook, rows: list[EffectRow]) -> Figure:
    words, names = words_of(analysis), [arm.name for arm in analysis.whole._treatments.values()]
    short = short_arms(analysis, 24)
    arms, control = [short[name] for name in names], "Null rate" if words.one_arm else short[words.control]
    if len(arms) > 1:
        sides, subtitle = ("Better", "Worse"), f"than {control}"
    elif analysis.kind.is_coded:
        sides, subtitle = ("Arm A better", "Arm B better"), ""
    else:
        sides, subtitle = ("Better", "Worse"), f"with {arms[0]}"
    headings = arms if len(arms) <= MOST_ABREAST else ["That arm"]
    figure = CompactForest(_panels(rows, arms), [*headings, control], sides, subtitle)
    if _are_abreast(arms):
        pens = [treatment_pen(place) for place in range(len(arms))]
        figure = replace(figure, arm_pens=pens, note="Lines are nominal 95% intervals.")
    else:
        figure = replace(figure, last_heading="Difference\n(95% interval)")
    return Figure("", _alt(rows, names, control), figure.svg(), "benefit-and-harm")
