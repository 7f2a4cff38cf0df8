"""The words for a measurement at several visits, and its means by visit."""

import re

import numpy as np

from reportgen._terms import sentence_case
from reportgen.analysis import Look
from reportgen.blocks import Figure
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import canvas, legend_height, letters_in, shortened, text_width, wrapped
from reportgen.outcomes.repeated import Repeated, fit_visits
from reportgen.sections._axes import swatch
from reportgen.sections._words import Approximation, Words
from reportgen.sections.outcomes._continuous import ContinuousWords
from reportgen.sections.outcomes._curves import arm_lines
from reportgen.stats import Array
from reportgen.stats.estimation import observed_means

_MOST_LABELS = 10


def visit_names(words: Words) -> list[str]:
    visits = words.study.outcome_spec.visits if words.study.outcome_spec else ()
    return [f"Visit {name}" if re.fullmatch(r"[-\d.]+", name) else sentence_case(name) for name in visits]


def _with_room_for_labels(places: Array) -> list[int]:
    """The last visit, and as many before it as fit."""
    least_gap = 0.999 * (places[-1] - places[0]) / _MOST_LABELS
    labelled = [len(places) - 1]
    for visit in reversed(range(len(places) - 1)):
        if places[labelled[0]] - places[visit] >= least_gap:
            labelled.insert(0, visit)
    return labelled


def means_by_visit(words: Words, look: Look) -> Figure | None:
    """None if another of the endpoint's comparisons draws it."""
    lines, note = arm_lines(words, look)
    if not lines:
        return None
    names, days = visit_names(words), words.study.outcome_spec.visit_days if words.study.outcome_spec else ()
    found = [observed_means(np.asarray(line.sample.series)[line.rows]) for line in lines]
    x = np.array(days or range(len(names)), float)
    span = x[-1] - x[0]
    labelled = _with_room_for_labels(x)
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
        axes.set(xlim=(low, low + 1.16 * span), ylabel=f"Mean ({words.better_values} is better)")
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
    return Figure(caption, alt, svg, words.figure_key("visit-means"))


class RepeatedWords(ContinuousWords):
    outcome = Repeated
    quantity = "the mean at the last visit is"
    own_test = "the t test of the last visit alone"
    tally_heading = "Patients at last visit"
    counted_as = "at last visit"
    left_out = "no visit after baseline"
    conventions = (
        "The model has a mean for each arm at each planned visit, and an unstructured covariance between visits, "
        "fitted by restricted maximum likelihood. A baseline value, where supplied, has its own slope at each visit, "
        "with an indicator if it is missing; a stratum or covariate has one effect for all visits. Patients count for "
        "as long as they were seen, on the assumption that those who left would have gone on like similar patients "
        "who stayed in their arm (missing at random). The model's means are for the average patient analysed. The "
        "size of the trial counts those seen at the last visit. "
        "The degrees of freedom of the test are approximate.",
        "Satterthwaite 1946",
    )

    def approximation(self) -> Approximation:
        assumed = (
            "The size counts patients seen at the last visit, so more must be enrolled if some will leave. "
            f"{self.taken_as_normal('the planned standard deviation at that visit')} No credit is taken for what "
            "earlier visits add."
        )
        return Approximation("The normal approximation at the last visit", assumed, "Jennison 2000")

    def planned_facts(self) -> list[tuple[str, str]]:
        visits = fmt.listed(visit_names(self))
        return [
            ("Analysis", f"a mixed model of the visits {visits}, which compares the arms at the last"),
            ("Patients counted", "those seen at the last visit, so more must be enrolled if some will leave"),
        ]

    def patient_rows(self, look: Look) -> list[list[str]]:
        sample = look.sample
        assert sample is not None
        arms = sample.treated, ~sample.treated
        counts = [("Patients analysed, with at least one visit", np.ones(len(sample.value), bool))]
        if sample.baseline is not None and np.isnan(sample.baseline).any():
            counts.append(("Of whom, with no baseline value", np.isnan(sample.baseline)))
        rows = [[name, *(fmt.number(int((members & arm).sum())) for arm in arms)] for name, members in counts]
        if (
            look.estimate is not None
            and (means := fit_visits(sample, robust=look.scale.measure.robust).means) is not None
        ):
            for name, pair in zip(visit_names(self), means[::-1].T, strict=True):
                cells = [fmt.ABSENT if np.isnan(mean) else self.natural(mean) for mean in pair]
                rows.append([f"{name}: mean of all those analysed, from the model", *cells])
        return rows

    def patient_figure(self, look: Look) -> Figure | None:
        return means_by_visit(self, look)
