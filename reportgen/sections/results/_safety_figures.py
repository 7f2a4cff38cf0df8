"""The commonest adverse events, and the time to those of special interest."""

from dataclasses import replace

import numpy as np

from reportgen._terms import sentence_case
from reportgen.analysis._review import SafetyReview
from reportgen.analysis._safety import Tally
from reportgen.blocks import Figure
from reportgen.blocks import _format as fmt
from reportgen.blocks._plot import (
    CONTROL,
    INK,
    WIDTH,
    Pen,
    arm_pens,
    canvas,
    legend_height,
    shortened,
)
from reportgen.sections._axes import number_axis, swatch
from reportgen.sections._forest import Axis, Forest, Mark, Panel, Row
from reportgen.sections.results._cells import concurrency_note
from reportgen.sections.results._safety_cells import share_cells

_COMMONEST, _MOST_PANELS, _MOST_STEPS = 20, 6, 300
_DIFFERENCE = Pen(INK, "-", "D")


def _arm_marks(count: int) -> list[Mark]:
    """Control's is open and larger, so that a treatment with the same risk shows through it."""
    return [Mark(pen=pen, face="none", size=6) if pen is CONTROL else Mark(pen=pen, size=5) for pen in arm_pens(count)]


def _dots(terms: Tally, rows: list[int], labels: list[str]) -> str:
    groups, arms = terms.groups, _arm_marks(len(terms.groups.names))
    axes, drawn = [Axis("Patients affected (%)", from_zero=True)], []
    if terms.limits is not None:
        axes.append(Axis("Risk difference, points"))
    for row, label in zip(rows, labels, strict=True):
        risks = 100 * terms.counts[row] / np.maximum(groups.sizes, 1)
        marks = [replace(arm, estimate=risk) for arm, risk in zip(arms, risks.tolist(), strict=True)]
        if terms.limits is not None:
            low, high = 100 * terms.limits[row]
            marks.append(Mark(100 * terms.differences[row], (low, high), _DIFFERENCE, size=3.5, axis=1))
        drawn.append(Row(label, marks))
    legend = list(zip(arms, groups.names, strict=True)) if len(arms) > 1 else []
    return Forest([Panel(axes, drawn)], legend=legend, step=0.185, guides=True).svg()


def dot_plot(terms: Tally, population: str) -> Figure:
    groups, rows = terms.groups, terms.commonest()[:_COMMONEST]
    two = terms.limits is not None
    rows = sorted(rows, key=lambda row: -round(float(terms.differences[row]), 9)) if two else rows
    labels = [shortened(sentence_case(terms.names[row]), 34) for row in rows]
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
    return Figure(f"{caption}.", alt, _dots(terms, rows, labels), "events-figure")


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
