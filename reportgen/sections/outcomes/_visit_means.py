"""Means by visit: one figure for an endpoint, with all its arms."""

import re

import numpy as np

from reportgen._terms import sentence_case
from reportgen.analysis._look import Look
from reportgen.blocks import Figure
from reportgen.blocks import _format as fmt
from reportgen.blocks._plot import canvas, legend_height, letters_in, shortened, text_width, wrapped
from reportgen.sections._axes import swatch
from reportgen.sections._words import Words
from reportgen.sections.outcomes._curves import arm_lines
from reportgen.stats.estimation._repeated import observed_means
from reportgen.trial._model import PRIMARY

_MOST_LABELS = 10


def visit_names(words: Words) -> list[str]:
    visits = words.study._outcome.visits if words.study._outcome else ()
    return [f"Visit {name}" if re.fullmatch(r"[-\d.]+", name) else sentence_case(name) for name in visits]


def means_by_visit(words: Words, look: Look) -> Figure | None:
    """None if another of the endpoint's comparisons draws it."""
    lines, note = arm_lines(words, look)
    if not lines:
        return None
    names, days = visit_names(words), words.study._outcome.visit_days if words.study._outcome else ()
    found = [observed_means(np.asarray(line.sample.series)[line.rows]) for line in lines]
    x = np.array(days or range(len(names)), float)
    span = x[-1] - x[0]
    labelled = [len(x) - 1]
    for visit in range(len(x) - 2, -1, -1):
        if x[labelled[0]] - x[visit] >= 0.999 * span / _MOST_LABELS:
            labelled.insert(0, visit)
    labels = [shortened(line.name, 24 if len(lines) == 2 else 32) for line in lines]
    left, top = max(text_width(labels) + 0.2, 0.95), legend_height([line.name for line in lines]) + 0.05
    low, width = x[0] - 0.08 * span, 6.42 - left
    letters = letters_in(width * np.diff(x[labelled]).min() / (1.16 * span) - 0.03, 8)
    with canvas(top + 2.95 + 0.17 * len(lines)) as page:
        axes = page.axes(left, top, width, 2.3)
        page.text(0.02, top + 2.8, "Patients seen", weight="bold", size=8)
        for row, (line, (counts, means, reach)) in enumerate(zip(lines, found, strict=True)):
            shifted = x + (row - (len(lines) - 1) / 2) * span * min(0.012, 0.1 / len(lines))
            axes.vlines(shifted, means - reach, means + reach, color=line.pen.colour, linewidth=0.9)
            axes.plot(shifted, means, marker=line.pen.marker, **line.pen.line)
            depth = top + 2.97 + 0.17 * row
            page.text(0.02, depth, labels[row], size=8)
            for visit in labelled:
                place = left + width * (x[visit] - low) / (1.16 * span)
                page.text(place, depth, fmt.number(int(counts[visit])), ha="center", size=8)
        axes.set_xticks(x[labelled], [wrapped(names[visit], max(letters, 7)) for visit in labelled])
        better = "higher" if words.scale.sign > 0 else "lower"
        axes.set(xlim=(low, low + 1.16 * span), ylabel=f"Mean ({better} is better)")
        axes.grid(axis="y")
        page.legend([(swatch(marker=line.pen.marker, **line.pen.line), line.name) for line in lines])
        svg = page.svg()
    caption = (
        f"{words.study.endpoint.name}: the mean of the patients seen at each visit, with 95% intervals and the numbers "
        "seen. The estimate comes from a model that also allows for those not seen, so it can differ from the gap "
        f"drawn here.{note}"
    )
    alt = "Means by visit. " + " ".join(
        f"{line.name}: {fmt.counted(int(counts[-1]), 'patients')} at the last visit"
        + (f", with a mean of {words.natural(means[-1])}." if counts[-1] else ".")
        for line, (counts, means, _) in zip(lines, found, strict=True)
    )
    endpoint = words.study._question.endpoint
    return Figure(caption, alt, svg, "visit-means" if endpoint == PRIMARY else f"visit-means-{endpoint}")
