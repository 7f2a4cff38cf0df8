"""The commonest adverse events, and the time to those of special interest."""

import numpy as np

from reportgen._terms import sentence_case
from reportgen.analysis._review import SafetyReview
from reportgen.analysis._safety import Tally
from reportgen.blocks import Figure
from reportgen.blocks import _format as fmt
from reportgen.blocks._plot import (
    CONTROL,
    FAINT,
    GREY,
    INK,
    WIDTH,
    arm_pens,
    canvas,
    legend_height,
    shortened,
    text_width,
)
from reportgen.sections._axes import bare_left, number_axis, padded, swatch
from reportgen.sections.results._cells import concurrency_note
from reportgen.sections.results._safety_cells import share_cells

_COMMONEST, _MOST_PANELS, _MOST_STEPS = 20, 6, 300


def dot_plot(terms: Tally, population: str) -> Figure:
    groups, rows = terms.groups, terms.commonest()[:_COMMONEST]
    two = terms.limits is not None
    rows = sorted(rows, key=lambda row: -round(float(terms.differences[row]), 9)) if two else rows
    labels, places = [shortened(sentence_case(terms.names[row]), 34) for row in rows], np.arange(len(rows))
    left, top, height = (
        text_width(labels) + 0.15,
        legend_height(groups.names) if two or groups.is_several else 0.05,
        0.185 * len(rows) + 0.05,
    )
    width = (WIDTH - left - 0.4) / 2 if two else WIDTH - left - 0.2
    pens = arm_pens(len(groups.names))
    with canvas(top + height + 0.5) as page:
        panels = [page.axes(left + (width + 0.25) * column, top, width, height) for column in range(1 + two)]
        risks = 100 * terms.counts[rows] / np.maximum(groups.sizes, 1)
        number_axis(panels[0], "x", (-0.03 * risks.max(), 1.08 * risks.max()), "Patients affected (%)", most=5)
        marks = [{**pen.point, "markerfacecolor": "none"} if pen is CONTROL else pen.point for pen in pens]
        for column, mark in enumerate(marks):
            panels[0].plot(risks[:, column], places, **mark, markersize=6 if pens[column] is CONTROL else 5)
        if terms.limits is not None:
            limits = 100 * terms.limits[rows]
            panels[1].axvline(0, color=GREY, linewidth=0.7)
            panels[1].hlines(places, *limits.T, color=INK, linewidth=1)
            panels[1].plot(
                100 * terms.differences[rows], places, color=INK, marker="D", linestyle="none", markersize=3.5
            )
            number_axis(panels[1], "x", padded([0.0, *limits.ravel()]), "Risk difference, points", most=6)
        if two or groups.is_several:
            page.legend([(swatch(**mark), name) for mark, name in zip(marks, groups.names, strict=True)])
        for axes in panels:
            axes.hlines(places, *axes.get_xlim(), color=FAINT, linewidth=0.4, zorder=0)
            axes.set_ylim(len(rows) - 0.5, -0.5)
            bare_left(axes)
        for place, label in enumerate(labels):
            page.text(0.02, top + height * (place + 0.5) / len(rows), label, size=8)
        svg = page.svg()
    caption = f"The {len(rows)} commonest adverse events" if len(terms.names) > len(rows) else "The adverse events"
    caption += f" among {population}"
    if two:
        caption += ", in order of their risk difference with its 95% interval. To the right of zero, an event is "
        caption += f"commoner with {groups.names[0]}"
    elif groups.is_several:
        caption = f"{caption}. {concurrency_note(groups)}".rstrip(". ")
    alt = " ".join(
        f"{label}: {' and '.join(share_cells(terms, row))}." for label, row in zip(labels, rows, strict=True)
    )
    return Figure(f"{caption}.", alt, svg, "events-figure")


def onset_figure(review: SafetyReview, population: str) -> Figure | None:
    special, groups = review.special, review.groups
    seen = {name: review.curves(name) for row, name in enumerate(special.names) if special.counts[row].any()}
    drawable = [(name, curves) for name, curves in seen.items() if curves and any(len(each.times) for each in curves)]
    if not (panels := drawable[:_MOST_PANELS]):
        return None
    across, pens, top = min(len(panels), 2), arm_pens(len(groups.names)), legend_height(groups.names)
    width, start = WIDTH / across, "randomisation" if review.cohort.first_dose is None else "the first dose"
    with canvas(top + 2.15 * -(-len(panels) // across)) as page:
        for place, (name, curves) in enumerate(panels):
            left, depth = width * (place % across), top + 2.15 * (place // across)
            page.text(left + 0.6, depth + 0.1, shortened(fmt.capitalised(name), 42), weight="bold", size=8)
            axes, highest = page.axes(left + 0.6, depth + 0.25, width - 0.8, 1.4), 0.0
            for curve, pen in zip(curves, pens, strict=True):
                steps = np.linspace(0, len(curve.times) - 1, min(len(curve.times), _MOST_STEPS)).round().astype(int)
                risks = np.r_[0, 100 * (1 - curve.survival[steps])]
                days = np.r_[0, curve.times[steps], curve.last_time]
                axes.plot(days, np.r_[risks, risks[-1]], drawstyle="steps-post", **pen.line)
                highest = max(highest, risks[-1])
            number_axis(axes, "x", (0, max(curve.last_time for curve in curves)), f"Days since {start}", most=6)
            number_axis(axes, "y", (-0.02 * highest, min(1.1 * highest, 101)), "Affected (%)", most=5)
        page.legend([(swatch(**pen.line), name) for pen, name in zip(pens, groups.names, strict=True)])
        svg = page.svg()
    caption = (
        f"Time to the first event of special interest, among {population}: Kaplan-Meier estimates of the share "
        f"affected. The right-hand end of a curve rests on few patients. {concurrency_note(groups)}"
    ).rstrip()
    if len(drawable) > len(panels):
        caption += f" The first {len(panels)} groups with events are drawn."
    alt = " ".join(f"{name}: {' and '.join(share_cells(special, special.names.index(name)))}." for name, _ in panels)
    return Figure(caption, alt, svg, "special-interest-figure")
