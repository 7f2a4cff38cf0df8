"""Effects of many trials, in forest plots that run over pages: a portfolio's, and those of a batch's index."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from reportgen.blocks import Figure
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import POOLED, Pen, shortened, without_middle
from reportgen.sections._axes import axis_name
from reportgen.sections._forest import Axis, Forest, ForestRow, Mark, Panel
from reportgen.sections._words import Words

_STEP = 0.19  # inches
_LETTERS = 30
# Of the intervals, at either end. One tiny trial would otherwise squeeze all the rest.
_SHARE_CUT_SHORT = 0.1


@dataclass(frozen=True)
class Effect:
    """One row, on the internal scale of `words`. One that is indented stays with the row above."""

    label: str
    words: Words
    estimate: float | None
    interval: tuple[float, float] | None
    cells: Sequence[str] = ()
    pen: Pen = POOLED
    is_indented: bool = False
    is_strong: bool = False
    is_heading: bool = False


def axis_title(words: Words) -> str:
    """Effects share an axis if they share this: a measure, a direction, a null value and, with units, an endpoint."""
    title = words.measure_in_full
    if words.scale.measure.has_units:
        title += f" in “{words.study.endpoint.name}”"
    if words.has_margin or words.one_arm:
        title += f" against {words.null}"
    return f"{title} ({words.direction})"


def by_axis(effects: Iterable[Effect]) -> dict[str, list[Effect]]:
    alike: dict[str, list[Effect]] = {}
    for effect in effects:
        alike.setdefault(axis_title(effect.words), []).append(effect)
    return alike


def _row(effect: Effect) -> ForestRow:
    label = without_middle(effect.label, _LETTERS, 0.3)
    if effect.is_heading:
        return ForestRow(label, strong=True)
    cells = [effect.words.effect_and_interval(effect.estimate, effect.interval), *effect.cells]
    mark = Mark(effect.estimate, effect.interval, effect.pen, size=4.5)
    return ForestRow(label, [mark], cells, effect.is_strong, int(effect.is_indented))


def _span(effects: Sequence[Effect]) -> list[float]:
    intervals = [effect.interval for effect in effects if effect.interval]
    cut = int(_SHARE_CUT_SHORT * len(intervals))
    lows, highs = sorted(low for low, _ in intervals), sorted(high for _, high in intervals)
    estimates = [effect.estimate for effect in effects if effect.estimate is not None]
    return [0.0, *estimates, *lows[cut:], *highs[: len(highs) - cut]]


def _panel(effects: Sequence[Effect], *, is_alone: bool) -> Panel:
    words = effects[0].words
    # The axis serves many trials, so it names no one trial's arms.
    arms = words.study.trial.model_copy(update={"control": "control", "treatment": "treatment"})
    words = replace(words, study=words.study.model_copy(update={"trial": arms}))
    label = axis_name(words)
    if words.scale.measure.has_units and not is_alone:
        label = shortened(f"{label}: {words.study.endpoint.name}", 45)
    return Panel([Axis(label, words, span=_span(effects))], [_row(effect) for effect in effects])


def forest_figures(effects: Iterable[Effect], headings: Sequence[str], caption: str, key: str) -> list[Figure]:
    """One figure, with a panel for each axis, in as many parts as it needs pages."""
    groups = list(by_axis(effects).values())
    panels = [_panel(group, is_alone=len(groups) == 1) for group in groups]
    pages = Forest(panels, headings, step=_STEP).pages()
    figures = []
    for number, page in enumerate(pages, 1):
        text = caption if number == 1 else f"{caption.partition('. ')[0].rstrip('.')}, continued."
        if len(pages) > 1:
            text += f" Part {number} of {fmt.number(len(pages))}."
        figures.append(Figure(text, f"A forest plot. {text}", page.svg(), key))
    return figures
