"""Every comparison in one forest plot. Those that can share an axis share a panel."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from reportgen.analysis._comparison import Comparison
from reportgen.analysis._trial import TrialAtLook
from reportgen.blocks import Figure
from reportgen.blocks._plot import wrapped
from reportgen.sections._axes import axis_name
from reportgen.sections._comparisons import comparison_name
from reportgen.sections._forest import Axis, Forest, Mark, Panel, Row
from reportgen.sections._views import words_of
from reportgen.sections._words import Words
from reportgen.sections.results._scope import as_of
from reportgen.sections.results._verdicts import is_nominal
from reportgen.trial._narrowing import lineage

_TALLEST = 7.6  # inches
_LABEL = 36  # letters


def _axis_of(each: Comparison) -> tuple[object, int]:
    """Ratios share an axis, and so do differences between shares. Other differences have units of their own."""
    measure = each.plan.scale.measure
    if words_of(each).as_efficacy:
        return words_of(each).measure, words_of(each).sign
    if measure.is_ratio or all(map(math.isfinite, measure.limits)):
        return measure.is_ratio or measure.label, each.plan.scale.sign
    return (lineage(each.whole, each.question.endpoint)[-1],), each.plan.scale.sign


def _estimate(each: Comparison) -> str:
    return (
        words_of(each).effect_and_interval(each.now.centre, each.now.interval) if each.now.analysed else "Not analysed"
    )


def _mark(each: Comparison, panel: Words) -> Mark:
    # From the comparison's own scale, which starts at its margin, to the panel's.
    look, shift = each.now, panel.scale.no_effect - each.plan.scale.no_effect
    return Mark(
        None if look.centre is None else look.centre + shift,
        None if look.interval is None else (look.interval[0] + shift, look.interval[1] + shift),
        words_of(each).pen,
        face="white" if is_nominal(each) else None,
        margin=shift if words_of(each).has_margin else None,
    )


def _label(text: str, indent: int) -> str:
    return wrapped(text, _LABEL - 2 * indent)


def _rows(members: Sequence[Comparison]) -> Iterator[Row]:
    whole, endpoints = members[0].whole, [each.question.endpoint for each in members]
    for at, each in enumerate(members):
        key, name = each.question.endpoint, each.study.endpoint.name
        indent = int(each.role == "component" and (whole.endpoints[key].component_of or "primary") in endpoints)
        if len(whole._treatments) > 1:
            if endpoints.index(key) == at:
                yield Row(_label(name, indent), strong=True, indent=indent)
            name, indent = words_of(each).treatment, indent + 1
        if as_of(each):
            name += f" (look {each.now.number})"
        yield Row(_label(name, indent), [_mark(each, words_of(members[0]))], [_estimate(each)], indent=indent)


def _axis(members: Sequence[Comparison]) -> Axis:
    words = words_of(members[0])
    if len(words.study._whole._treatments) > 1:
        names = ("the row's arm", words.control) if members[0].kind.is_coded else ("treatment", "control")
        identity = words.study.trial.model_copy(update={"treatment": names[0], "control": names[1]})
        words = replace(words, study=words.study.model_copy(update={"trial": identity}))
    is_mixed = len({words_of(each).measure for each in members}) > 1
    return Axis("Ratio (log scale)" if is_mixed else axis_name(words), words)


def _forest(panels: Sequence[Sequence[Comparison]]) -> Forest:
    gathered = [Panel([_axis(members)], list(_rows(members))) for members in panels]
    return Forest(gathered, ["Estimate (95% interval)"], step=0.2)


def _pages(comparisons: Sequence[Comparison]) -> list[list[list[Comparison]]]:
    """Pages of panels of comparisons. An endpoint's arms stay together."""
    by_axis: dict[object, dict[str, list[Comparison]]] = {}
    for each in comparisons:
        by_axis.setdefault(_axis_of(each), {}).setdefault(each.question.endpoint, []).append(each)
    pages: list[list[list[Comparison]]] = [[]]
    for endpoints in by_axis.values():
        for at, arms in enumerate(endpoints.values()):
            page = pages[-1]
            longer = [*page[:-1], page[-1] + arms] if at else [*page, arms]
            if page and _forest(longer).height > _TALLEST:
                pages.append([arms])
            else:
                pages[-1] = longer
    return pages


def overview_figures(analysis: TrialAtLook) -> Iterator[Figure]:
    """One figure, continued in others if it would not fit on a page."""
    if not any(each.now.interval for each in analysis.comparisons):
        return
    for number, panels in enumerate(_pages(analysis.comparisons)):
        members = [each for panel in panels for each in panel]
        continued = ", continued" if number else ""
        caption = f"Every comparison with {words_of(analysis).control}{continued}, with nominal 95% intervals."
        if not analysis.kind.is_coded and any(map(is_nominal, members)):
            caption += " An open symbol is a comparison that the charter does not test."
        if any(words_of(each).has_margin for each in members):
            caption += " A short upright bar is a margin."
        alt = " ".join(f"{comparison_name(each)}: {_estimate(each)}." for each in members)
        yield Figure(caption, alt, _forest(panels).svg(), "comparisons-figure")
