"""Every comparison in one forest plot. Those that can share an axis share a panel."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from reportgen.blocks import Figure
from reportgen.blocks._plot import GREY, INK, WIDTH, Canvas, canvas, text_width, wrapped
from reportgen.sections._axes import axis_name, bare_left, effect_ticks, favours, padded, within_limits
from reportgen.sections._comparisons import comparison_name
from reportgen.sections._views import Analysis
from reportgen.sections.results._scope import as_of
from reportgen.sections.results._verdicts import is_nominal
from reportgen.trial._narrowing import lineage

_STEP, _AXIS, _TOP, _TALLEST, _LABEL = 0.2, 0.68, 0.24, 7.6, 36


@dataclass(frozen=True)
class _Line:
    """With no comparison, it is a heading."""

    label: str
    each: Analysis | None = None
    indent: int = 0

    @property
    def text(self) -> str:
        return wrapped(self.label, _LABEL - 2 * self.indent)

    @property
    def height(self) -> float:
        return _STEP + 0.12 * self.text.count("\n")


def _axis_of(each: Analysis) -> tuple[object, int]:
    """Ratios share an axis, and so do differences between shares. Other differences have units of their own."""
    measure = each.plan.scale.measure
    if each.words.as_efficacy:
        return each.words.measure, each.words.sign
    if measure.is_ratio or all(map(math.isfinite, measure.limits)):
        return measure.is_ratio or measure.label, each.plan.scale.sign
    return (lineage(each.whole, each.question.endpoint)[-1],), each.plan.scale.sign


def _lines(members: Sequence[Analysis]) -> Iterator[_Line]:
    whole, endpoints = members[0].whole, [each.question.endpoint for each in members]
    for at, each in enumerate(members):
        key, when = each.question.endpoint, f" (look {each.now.number})" if as_of(each) else ""
        indent = int(each.role == "component" and (whole.endpoints[key].component_of or "primary") in endpoints)
        if len(whole._treatments) == 1:
            yield _Line(each.study.endpoint.name + when, each, indent)
            continue
        if endpoints.index(key) == at:
            yield _Line(each.study.endpoint.name, None, indent)
        yield _Line(each.words.treatment + when, each, indent + 1)


def _pages(comparisons: Sequence[Analysis]) -> list[list[list[Analysis]]]:
    """Pages of panels of comparisons. An endpoint's arms stay together."""
    by_axis: dict[object, dict[str, list[Analysis]]] = {}
    for each in comparisons:
        by_axis.setdefault(_axis_of(each), {}).setdefault(each.question.endpoint, []).append(each)
    pages: list[list[list[Analysis]]] = [[]]
    for endpoints in by_axis.values():
        for at, arms in enumerate(endpoints.values()):
            page = pages[-1]
            longer = [*page[:-1], page[-1] + arms] if at else [*page, arms]
            if page and _height(longer) > _TALLEST:
                pages.append([arms])
            else:
                pages[-1] = longer
    return pages


def _height(panels: Sequence[Sequence[Analysis]]) -> float:
    return _TOP + sum(_AXIS + sum(line.height for line in _lines(members)) for members in panels)


def _estimate(each: Analysis) -> str:
    return each.words.effect_and_interval(each.now.centre, each.now.interval) if each.now.analysed else "Not analysed"


def _panel(page: Canvas, members: Sequence[Analysis], left: float, right: float, top: float) -> None:
    lines, words = list(_lines(members)), members[0].words
    if len(words.study._whole._treatments) > 1:
        names = ("the row's arm", words.control) if members[0].kind == "coded" else ("treatment", "control")
        identity = words.study.trial.model_copy(update={"treatment": names[0], "control": names[1]})
        words = replace(words, study=words.study.model_copy(update={"trial": identity}))

    def shift(each: Analysis) -> float:
        """From a comparison's own scale, which starts at its margin, to the panel's."""
        return words.scale.no_effect - each.plan.scale.no_effect

    shown = [value + shift(each) for each in members for value in (0.0, *(each.now.interval or ()))]
    ends = within_limits(words, padded([*shown, words.scale.no_effect], 0.08))
    height = sum(line.height for line in lines)
    axes, depth = page.axes(left, top, WIDTH - left - right, height), 0.0
    for line in lines:
        middle, each, depth = depth + line.height / 2, line.each, depth + line.height
        page.text(0.02 + 0.13 * line.indent, top + middle, line.text, weight="normal" if each else "bold")
        if each is None:
            continue
        page.text(WIDTH - 0.02, top + middle, _estimate(each), ha="right")
        look, pen = each.now, each.words.pen
        if each.words.has_margin:
            axes.plot([shift(each)] * 2, [middle - 0.08, middle + 0.08], color=INK, linewidth=1.6)
        if look.interval:
            drawn = [min(max(end + shift(each), ends[0]), ends[1]) for end in look.interval]
            axes.plot(drawn, [middle, middle], color=pen.colour, solid_capstyle="butt")
            for end, edge, arrow in zip(look.interval, drawn, "<>"[:: words.sign], strict=True):
                if math.isinf(end):
                    axes.plot([edge], [middle], color=pen.colour, marker=arrow, clip_on=False)
        if look.centre is not None:
            face = "white" if is_nominal(each) else pen.colour
            axes.plot([look.centre + shift(each)], [middle], **pen.point, markersize=5.5, markerfacecolor=face)
    bare_left(axes)
    axes.set_xticks(*effect_ticks(words, ends, 6))
    mixed = len({each.words.measure for each in members}) > 1
    label = "Ratio (log scale)" if mixed else axis_name(words)
    axes.set(xlim=ends[:: words.sign], ylim=(height, 0), xlabel=label)
    axes.axvline(words.scale.no_effect, color=GREY, linewidth=0.7, zorder=1)
    favours(axes, words)


def overview_figures(analysis: Analysis) -> Iterator[Figure]:
    """One figure, continued in others if it would not fit on a page."""
    if not any(each.now.interval for each in analysis.comparisons):
        return
    for number, panels in enumerate(_pages(analysis.comparisons)):
        members = [each for panel in panels for each in panel]
        lines = [line for panel in panels for line in _lines(panel)]
        left = max(text_width([line.text]) + 0.13 * line.indent for line in lines) + 0.1
        right = text_width([_estimate(each) for each in members]) * 0.92 + 0.2
        with canvas(_height(panels)) as page:
            page.text(WIDTH - 0.02, 0.1, "Estimate (95% interval)", ha="right", weight="bold", size=8)
            for at, panel in enumerate(panels):
                _panel(page, panel, left, right, _height(panels[:at]))
            svg = page.svg()
        continued = ", continued" if number else ""
        caption = f"Every comparison with {analysis.words.control}{continued}, with nominal 95% intervals."
        if analysis.kind != "coded" and any(map(is_nominal, members)):
            caption += " An open symbol is a comparison that the charter does not test."
        if any(each.words.has_margin for each in members):
            caption += " A short upright bar is a margin."
        alt = " ".join(f"{comparison_name(each)}: {_estimate(each)}." for each in members)
        yield Figure(caption, alt, svg, "comparisons-figure")
