"""Benefit and harm together: their joint posterior, and the chance of a net benefit at several rates of exchange."""

import numpy as np

from reportgen.analysis import Comparison, TrialAtLook
from reportgen.analysis.beliefs import RATES_OF_EXCHANGE, Beliefs, BenefitAndHarm, benefit_and_harm
from reportgen.blocks import Block, Figure, Finding, Group, Table, needs
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import BAND, FAINT, GREY, INK, canvas, wrapped
from reportgen.sections._axes import swatch
from reportgen.sections._comparisons import comparison_name
from reportgen.sections._views import words_of
from reportgen.sections._withheld import unless_withheld

_NEEDS = "a primary and a safety endpoint that both give risks"
_LINES = {0.25: (0, (1.2, 1.5)), 1.0: "-", 4.0: (0, (5, 2))}


@needs(_NEEDS)
@unless_withheld
def net_benefit(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """The chance that the events prevented outnumber those caused, at each rate of exchange."""
    if not (pairs := benefit_and_harm(beliefs, analysis)):
        return Group()
    closest = min(pairs, key=lambda pair: pair.chances[1.0])
    text = (
        f"Counted one for one, the chance that {words_of(closest.primary).treatment} does more good on "
        f"“{_name(closest.primary)}” than harm on “{_name(closest.safety)}” is {fmt.percent(closest.chances[1.0])}."
    )
    if len(pairs) > 1:
        text += " That is the lowest in the table."
    notes = [
        "Choose the column that matches your own values: at 0.25, four safety events weigh as much as one primary "
        "event. Each row stands alone, under the reference prior, and is not adjusted for covariates."
    ]
    if not all(pair.is_from_patients for pair in pairs):
        notes.append("Summaries do not show who had both events, so from them the two are taken as uncorrelated.")
    if times := dict.fromkeys(filter(None, (_by(each) for pair in pairs for each in (pair.primary, pair.safety)))):
        notes.append(f"Risks are for {fmt.listed(list(times))}.")
    table = Table(
        "The chance that the good done on the primary endpoint outweighs each harm.",
        ["Safety endpoint", *map(fmt.as_given, RATES_OF_EXCHANGE)],
        [[comparison_name(pair.safety), *map(fmt.percent, pair.chances.values())] for pair in pairs],
        notes,
        spans=[("", 1), ("If one such event weighs as much as this many primary events", len(RATES_OF_EXCHANGE))],
        key="net-benefit-table",
    )
    return Group(Finding(text), table)


@needs(_NEEDS)
@unless_withheld
def joint_posteriors(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """A picture for each treatment and safety endpoint, on the absolute scale."""
    return Group(*map(_figure, benefit_and_harm(beliefs, analysis)))


def _name(each: Comparison) -> str:
    return each.study.endpoint.name


def _by(each: Comparison) -> str | None:
    if each.now.absolute is None or (time := each.now.absolute.by) is None:
        return None
    return f"“{_name(each)}” by {fmt.as_given(round(time, 2))} {each.now.time_unit}".strip()


def _figure(pair: BenefitAndHarm) -> Figure:
    prevented, caused = (100 * median for median in pair.joint.medians)
    with canvas(3.1) as page:
        axes = page.axes(1.5, 0.35, 4.0, 2.1)
        for level, colour in ((0.95, BAND), (0.5, FAINT)):
            up, across = pair.joint.outline(level)
            axes.fill(100 * across, 100 * up, facecolor=colour, edgecolor=GREY, linewidth=0.7)
        axes.plot([caused], [prevented], "o", color=INK, markersize=4)
        axes.axhline(0, color=GREY, linewidth=0.6)
        axes.axvline(0, color=GREY, linewidth=0.6)
        ends = np.array(axes.get_xlim())
        axes.set(xlim=ends, ylim=axes.get_ylim())
        for rate, dashes in _LINES.items():
            axes.plot(ends, rate * ends, color=INK, linewidth=0.9, linestyle=dashes)
        axes.set_xlabel(wrapped(f"{_name(pair.safety)}: patients harmed, in 100", 70, 2))
        axes.set_ylabel(wrapped(f"{_name(pair.primary)}: patients helped, in 100", 30, 4))
        page.legend(
            [(swatch(color=INK, linestyle=dashes), f"Even at a weight of {rate:g}") for rate, dashes in _LINES.items()]
        )
        svg = page.svg()
    caption = (
        f"Benefit on “{_name(pair.primary)}” and harm on “{_name(pair.safety)}”, with "
        f"{words_of(pair.primary).treatment}. The regions hold 50% and 95% of the joint posterior. Above a line, the "
        "benefit outweighs the harm, if one safety event weighs that many primary events. A negative number is an "
        "effect the other way."
    )
    if not pair.is_from_patients:
        caption += " From summaries, the two are taken as uncorrelated."
    alt = f"In 100 patients, the median helped is {prevented:z.1f} and the median harmed is {caused:z.1f}."
    return Figure(caption, alt, svg, "joint-posterior-figure")
