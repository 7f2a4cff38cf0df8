"""Which priors could be convinced, by these data or by those to come (Sargent and Carlin, 1996)?"""

import math
from typing import Any

import numpy as np

from reportgen.analysis import Comparison, Look, PlannedComparison, PlannedTrial, TrialAtLook
from reportgen.analysis.beliefs import (
    Beliefs,
    PartitionSearches,
    Prospects,
    partition_at,
    partition_lines,
    partition_searches,
    prospects,
)
from reportgen.blocks import Block, Figure, Group, Note, Table, needs, omitted
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import BAND, FAINT, GREY, INK, canvas, legend_height
from reportgen.sections._axes import swatch
from reportgen.sections._views import words_of
from reportgen.sections._withheld import unless_withheld
from reportgen.sections._words import Words, level_name
from reportgen.sections.interpretation._opinions import (
    change_sentence,
    likelihood_name,
    of_each,
    pen,
)
from reportgen.stats.bayes import Partition
from reportgen.trial import article

_DASHES = ("-", (0, (5, 2)), (0, (1.2, 1.5)), (0, (5, 1.5, 1, 1.5)))
_PERCENT_TICKS = ([0, 0.25, 0.5, 0.75, 1], ["0%", "25%", "50%", "75%", "100%"])
_SPARSE_TICKS = ([0, 0.5, 1], ["0", "50%", "100%"])
History = list[tuple[Look, Partition]]


def _null_name(words: Words, beliefs: Beliefs) -> str:
    limits = beliefs.equivalence
    if limits.lower < limits.upper:
        return "the range of equivalence"
    return f"{words.an_effect(limits.lower)} exactly"


def _who_could_be_convinced(words: Words, null: str, found: Partition) -> str:
    held = level_name(found.null_probability)
    text = (
        f"Nobody who gave {null} more than {fmt.percent(found.null_probability_limits[1])} beforehand could now "
        f"bring it down to {level_name(found.reject_below)}, whatever else they believed."
    )
    options = [
        (share, arm)
        for side, arm in ((1, words.treatment), (-1, words.control))
        if (share := found.least_share_to_conclude(side)) is not None
    ]
    if not options:
        return f"{text} Of those who gave it {held}, none could be convinced that either arm is preferable."
    share, arm = min(options)
    text += f" Someone who gave it {held} could be convinced that {arm} is preferable"
    if (least := share * (1 - found.null_probability)) >= 0.001:
        return f"{text}, but only if they had also given that at least {fmt.percent(least)}."
    return f"{text}, however little chance they had given that."


def _regions(words: Words, beliefs: Beliefs, history: History) -> Figure:
    """Figures 1a and 1b."""
    shares = np.linspace(0, 1, 101)
    marks = [view for view in beliefs.before if view.chances.equivalent < 1 - 1e-9]
    styles: list[dict[str, Any]] = [
        {"color": GREY if age else INK, "linestyle": _DASHES[age]} for age in reversed(range(len(history)))
    ]
    entries = [(swatch(**style), look.name) for (look, _), style in zip(history, styles, strict=True)]
    entries += [(swatch(**pen(view.opinion).point), view.opinion.label) for view in marks]
    top = legend_height([name for _, name in entries]) + 0.05
    with canvas(top + 2.75) as page:
        for left, outright in ((0.62, False), (3.9, True)):
            axes = page.axes(left, top, 2.5, 2.25)
            for (_, found), style in zip(history, styles, strict=True):
                limit = found.greatest_null_probability(shares)
                heights = shares * (1 - limit) if outright else shares
                axes.plot(limit, heights, **style)
            axes.fill(np.r_[0, limit, 0], np.r_[0, heights, 1], color=BAND, linewidth=0, zorder=0)
            if outright:
                axes.plot([0, 1], [1, 0], color=FAINT, linewidth=0.8)
            for view in marks:
                chances = view.chances
                height = chances.inferior / (1 if outright else 1 - chances.equivalent)
                axes.plot([chances.equivalent], [height], **pen(view.opinion).point, clip_on=False)
            axes.set_xticks(*_PERCENT_TICKS)
            axes.set_yticks(*_PERCENT_TICKS)
            ylabel = "Prior chance of inferiority" if outright else "Inferior share of the rest"
            axes.set(xlim=(0, 1), ylim=(0, 1), xlabel="Prior chance of equivalence", ylabel=ylabel)
        page.legend(entries)
        svg = page.svg()
    null, (_, now) = _null_name(words, beliefs), history[-1]
    caption = (
        "Which priors could be convinced. To the left of a look's line, some prior with those chances rejects "
        f"{null}; to its right, none does. The tinted area is for this look. A named "
        "prior inside it need not itself be convinced."
    )
    return Figure(caption, _who_could_be_convinced(words, null, now), svg, "partition-figure")


def _row(look: Look, found: Partition) -> list[str]:
    shares = found.inferior_shares
    return [
        look.name,
        *map(fmt.percent, found.null_probability_limits),
        "None" if shares is None else " to ".join(fmt.percent(share, exact=True) for share in shares),
        *("Cannot" if share is None else fmt.percent(share) for share in map(found.least_share_to_conclude, (-1, 1))),
        *map(fmt.percent, found.point_null_limits),
    ]


def _likelihood_note(beliefs: Beliefs, history: History) -> str:
    look, found = history[-1]
    if not all(each.likelihood.log_ratio for _, each in history):
        if changed := change_sentence([look for look, _ in history], beliefs):
            return changed
    elif exact := beliefs.basis(look).exact:
        return f"The likelihood is {likelihood_name(exact)}."
    return "The likelihood is Cox's partial likelihood itself." if found.likelihood.log_ratio else ""


def _table(words: Words, beliefs: Beliefs, history: History) -> Table:
    null, (_, now) = _null_name(words, beliefs), history[-1]
    key = (
        f"To reject is to bring the chance down to {level_name(now.reject_below)}. Some prior rejects, whatever its "
        "inferior share, if it gave the null less than the first limit; none does above the second. The shares are "
        f"of the mass outside {null}, for a prior that gave it {level_name(now.null_probability)}."
    )
    limits = ["Some, below", "None, above"]
    return Table(
        f"The priors that could reject {null}, at each look.",
        ["Look", *limits, "Inferior shares that can reject", "Inferior", "Superior", *limits],
        [_row(look, found) for look, found in history],
        [key, _likelihood_note(beliefs, history)],
        spans=[
            ("", 1),
            ("Prior chance of the null", 2),
            ("", 1),
            ("Least share to conclude", 2),
            (f"For a point null at {words.null}", 2),
        ],
        key="partition-table",
    )


def _by_quantiles(words: Words, now: Partition, searches: PartitionSearches) -> str:
    quantiles = searches.least_quantile
    if quantiles is None:
        return "No placing of those tails towards the estimate lets one of them reject it."
    if min(abs(quantiles[0] - end) for end in (now.null.lower, now.null.upper)) < 1e-6 * now.likelihood.se:
        return "One of them can reject it even if its tails begin at the very ends of the range."
    values = [words.scale.natural(end) for end in quantiles if not math.isnan(end)]
    shown = dict.fromkeys(words.natural(value) if words.as_efficacy else fmt.significant(value, 4) for value in values)
    depending = ", depending on where the other tail begins" if len(shown) > 1 else ""
    return (
        "One of them can reject it only if its tail on the estimate's side begins beyond "
        f"{article(words.measure)} of {' to '.join(shown)}{depending}."
    )


def _rejecting_the_alternative(words: Words, null: str, now: Partition, searches: PartitionSearches) -> str:
    outer = words.interval((now.null.lower - searches.margin, now.null.upper + searches.margin))
    if searches.tails_to_accept:
        return (
            f"A prior can come to accept {null} only if at least {fmt.percent(searches.tails_to_accept)} of its "
            f"remaining mass lay outside {outer}."
        )
    return (
        f"The bound says nothing here: with quantiles at {outer}, some prior would accept {null} for any tail "
        "areas, just by putting its mass where the data are not. That is not evidence of equivalence."
    )


@needs("a result, and interpretation.partition")
@unless_withheld
def partition(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """The regions across the looks, both searches, the one-sided form, and rejecting the alternative."""
    return of_each(analysis.comparisons, beliefs, _partition)


def _partition(comparison: Comparison, beliefs: Beliefs) -> Block:
    spec = beliefs.spec.partition
    if spec is None or (searches := partition_searches(beliefs, comparison.now)) is None:
        return Group()
    words = words_of(comparison)
    history = [(look, found) for look in comparison.looks if (found := partition_at(beliefs, look))]
    null, (_, now) = _null_name(words, beliefs), history[-1]
    priors = (
        f"Take the priors that give {null} {level_name(spec.null_probability)}, and leave {level_name(spec.tail)} of "
        "the rest in each tail."
    )
    return Group(
        Note(_who_could_be_convinced(words, null, now)),
        _regions(words, beliefs, history[-len(_DASHES) :]),
        _table(words, beliefs, history),
        Note(f"{priors} {_by_quantiles(words, now, searches)}", "By a prior's quantiles."),
        Note(_rejecting_the_alternative(words, null, now, searches), "Rejecting the alternative."),
    )


def _prospects_figure(words: Words, beliefs: Beliefs, planned: Prospects) -> str:
    """Figure 2, with evenly spread results in place of random ones."""
    with canvas(0.75 + 1.2 * len(planned.ses)) as page:
        for row, (size, se) in enumerate(planned.ses.items()):
            page.text(6.5, 0.8 + 1.2 * row, words.size(size), rotation=270, ha="center", size=8, weight="bold")
            for column, (effect, _) in enumerate(planned.by_effect):
                axes, points = page.axes(0.62 + 1.46 * column, 0.28 + 1.2 * row, 1.3, 1.05), []
                for first, last in partition_lines(beliefs, effect, se):
                    points += [(first, 0), (last, 1 - last), (np.nan, np.nan)]  # one line with gaps is quicker to draw
                axes.plot([0, 1], [1, 0], color=FAINT, linewidth=0.8)
                axes.plot(*np.array(points).T, color=INK, linewidth=0.5, clip_on=False)
                axes.set(xlim=(0, 1), ylim=(0, 1), xticks=[], yticks=[])
                if row == 0:
                    axes.set_title(f"True {words.effect(effect)}")
                if row == len(planned.ses) - 1:
                    axes.set_xticks(*_SPARSE_TICKS)
                if column == 0:
                    axes.set_yticks(*_SPARSE_TICKS)
        page.text(3.4, page.height - 0.12, "Prior chance of equivalence", ha="center")
        page.text(0.1, page.height / 2 - 0.1, "Prior chance of inferiority", rotation=90, ha="center")
        return page.svg()


@needs("interpretation.partition")
def partition_at_design(subject: PlannedTrial, beliefs: Beliefs) -> Block:
    """The analogue of a sample-size table, and the regions that results of each size would give."""
    return of_each(subject.comparisons, beliefs, _partition_at_design)


def _partition_at_design(comparison: PlannedComparison, beliefs: Beliefs) -> Block:
    spec, words = beliefs.spec.partition, words_of(comparison)
    if spec is None:
        return Group()
    if (planned := prospects(beliefs)) is None:
        return omitted(
            "Prior partitioning",
            "The planned size or precision was not supplied.",
            "a planning variance, and design.size or its own sizes",
        )
    ses, found = planned
    null = _null_name(words, beliefs)
    caption = (
        f"The boundary of the priors that could reject {null}, for 20 equally likely results at each true "
        f"{words.measure} and size. To the left of a line, some prior rejects."
    )
    table = Table(
        f"How likely is a result that would let a prior reject {null}, having given it "
        f"{level_name(spec.null_probability)}?",
        [f"True {words.measure}", *["Some prior", "Breadth"] * len(ses)],
        [[words.effect(effect), *(fmt.percent(value) for pair in row for value in pair)] for effect, row in found],
        [
            "Some prior: the chance that at least one could reject. Breadth: on average, the share of "
            "the ways of dividing the rest between inferior and superior for which one could."
        ],
        spans=[("", 1), *((words.size(size), 2) for size in ses)],
        key="partition-table",
    )
    return Group(table, Figure(caption, caption, _prospects_figure(words, beliefs, planned), "partition-figure"))
