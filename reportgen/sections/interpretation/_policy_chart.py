"""The policy as a chart to follow by hand: from the result so far to "stop" or "take this many more"."""

import math
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from reportgen.analysis.beliefs._sponsor import Strip
from reportgen.blocks import Block, Figure, Group
from reportgen.blocks import _format as fmt
from reportgen.blocks._plot import GREY, canvas, text_width
from reportgen.sections._axes import axis_name, bare_left, effect_axis, favours, padded, within_limits
from reportgen.sections.interpretation._opinions import as_values
from reportgen.sections.interpretation._sponsor_words import Sponsor

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ABANDON, _CONTINUE, _ADOPT = "#f0d5c8", "#dfe8f5", "#cdb9e0"
_WIDTH, _STEP = 4.35, 0.2


def _draw_strip(axes: "Axes", sponsor: Sponsor, strip: Strip, row: int, ends: tuple[float, float]) -> None:
    edges = np.clip([-math.inf, strip.abandon, strip.adopt, math.inf], *ends)
    per_inch = (ends[1] - ends[0]) / _WIDTH
    for (low, high), colour, name in zip(
        pairwise(edges), (_ABANDON, _CONTINUE, _ADOPT), ("Abandon", "", "Adopt"), strict=True
    ):
        axes.barh(row, high - low, 0.84, low, color=colour, edgecolor=GREY, linewidth=0.4 if high > low else 0)
        if name and high - low > 0.55 * per_inch:
            axes.text((low + high) / 2, row, name, ha="center", va="center_baseline", size=7.5)
    cell = per_inch * (0.11 + text_width([sponsor.count(int(strip.groups.max()))], 7))
    if (count := round((edges[2] - edges[1]) / cell - 0.3)) > 0:
        places = edges[1] + (edges[2] - edges[1]) * (np.arange(count) + 0.5) / count
        for place, group in zip(places, sponsor.policy.action(strip.stage, strip.size, places)[0], strict=True):
            axes.text(place, row, sponsor.count(int(group)), ha="center", va="center_baseline", size=7)


def _draw(sponsor: Sponsor, strips: list[Strip]) -> str:
    words = sponsor.words
    turns = [limit for strip in strips for limit in (strip.abandon, strip.adopt) if math.isfinite(limit)]
    turns += [float(at.max()) for strip in strips if len(at := strip.estimates[strip.groups > 1])]
    se = math.sqrt(sponsor.variance / strips[0].size)
    ends = within_limits(words, padded([*turns, -se, se], 0.2))
    with canvas(0.42 + _STEP * len(strips) + 0.66) as page:
        axes = page.axes(1.05, 0.42, _WIDTH, _STEP * len(strips))
        for left, heading in (
            (0.2, "After\nstage"),
            (0.72, "Size\nso far"),
            (5.73, f"Abandon\n{words.worse}"),
            (6.33, f"Adopt\n{words.better}"),
        ):
            page.text(left, 0.22, heading, ha="center", weight="bold", size=8)
        page.text(1.05 + _WIDTH / 2, 0.29, f"Next group, {sponsor.unit}", ha="center", weight="bold", size=8)
        for row, strip in enumerate(strips):
            limits = [
                words.effect(limit) if math.isfinite(limit) else fmt.ABSENT for limit in (strip.abandon, strip.adopt)
            ]
            limits[0] = "Always" if strip.abandon == math.inf else limits[0]
            stage = str(strip.stage) if not row or strips[row - 1].stage < strip.stage else ""
            for left, text in zip((0.2, 0.72, 5.73, 6.33), (stage, sponsor.count(strip.size), *limits), strict=True):
                page.text(left, 0.42 + _STEP * (row + 0.5), text, ha="center", size=8)
            _draw_strip(axes, sponsor, strip, row, ends)
        axes.set_ylim(len(strips) - 0.5, -0.5)
        bare_left(axes)
        effect_axis(axes, words, ends, label=axis_name(words, "observed "))
        for line in axes.lines:
            line.set_zorder(0)
        favours(axes, words)
        return page.svg()


def policy_chart(sponsor: Sponsor) -> Block:
    strips, words = sponsor.strips(), sponsor.words
    caption = (
        f"The policy. Start with {sponsor.group(sponsor.policy.first_group_size)}. After each stage, find the row "
        f"nearest the size so far ({sponsor.unit}), and read across to the {words.measure} from all the data so far. "
        "A number there is how many more to take."
    )

    def natural(limit: float) -> float | None:
        return words.scale.natural(limit) if math.isfinite(limit) else None

    rows = [
        {"stage": strip.stage, "size": strip.size, "abandon": natural(strip.abandon), "adopt": natural(strip.adopt)}
        for strip in strips
    ]
    alt = "For each stage and size so far, the results that lead to abandoning, to a further group, or to adopting."
    return Group(
        Figure(caption, alt, _draw(sponsor, strips), "policy-figure"), values=as_values(decision={"policy": rows})
    )
