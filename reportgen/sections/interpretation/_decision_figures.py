"""The expected net gain over the prior and the first group (Cressie and Biele, 1992, figures 1 to 6)."""

from typing import TYPE_CHECKING

import numpy as np

from reportgen.blocks import Figure
from reportgen.blocks import _format as fmt
from reportgen.blocks._plot import FAINT, GREY, INK, canvas, series
from reportgen.sections._axes import number_axis, padded, round_ticks
from reportgen.sections.interpretation._prior_map import label_contours
from reportgen.sections.interpretation._sponsor_words import Sponsor
from reportgen.sections.interpretation._stopping import spread_out
from reportgen.stats._numerics import Array
from reportgen.stats.decision import Policy

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CHANCES = np.concatenate([np.linspace(0.02, 0.98, 97), np.linspace(0.982, 0.999, 18)])
_WIDTH, _HEIGHT = 2.42, 1.75


def _best_size(policy: Policy, gains: Array) -> Array:
    """Not a number where it is best not to start."""
    return np.where(gains.max(axis=0) > 0, policy.first_groups[gains.argmax(axis=0)], np.nan)


def _contours(axes: "Axes", sponsor: Sponsor, gains: Array, unit: float) -> None:
    policy, shown = sponsor.policy, sponsor.shown_per_size
    best = _best_size(policy, gains)
    top = 1.5 * max(np.nan_to_num(best).max(), sponsor.fixed.first_group_size, 4)
    rows = min(int(np.searchsorted(policy.first_groups, top)) + 1, len(gains))
    sizes, heights = policy.first_groups[:rows] * shown, gains[:rows] / unit
    number_axis(axes, "y", (0, float(sizes[-1])), f"First group, {sponsor.unit}", whole=True)
    if rows > 1:
        levels = round_ticks(float(heights.min()), float(heights.max()), 11)
        lines = axes.contour(_CHANCES, sizes, heights, levels, colors=GREY, linewidths=0.7, linestyles="solid")
        label_contours(axes, lines, fmt.as_given, [], (1 / _WIDTH, float(sizes[-1]) / _HEIGHT))
    axes.plot(_CHANCES, best * shown, color=INK)


def gain_figure(sponsor: Sponsor) -> Figure:
    prior, policy, stages = sponsor.prior, sponsor.policy, sponsor.spec.stages
    means = sponsor.centres(_CHANCES)
    gains, fixed = policy.gains(means), sponsor.fixed.gains(means)[0]
    power = 3 * int(np.log10(max(np.abs(gains.max(axis=0)).max() / 100, 1)) // 3)
    unit, unit_name = 10.0**power, {0: "", 3: ", thousands", 6: ", millions"}.get(power, f", units of 1e{power}")
    titles = ("A  Gain, by first group", "B  Best first group", "C  Gain of starting", "D  Gain over fixed groups")
    with canvas(5.05) as page:
        panels = [page.axes(0.68 + 3.3 * (at % 2), 0.25 + 2.5 * (at // 2), _WIDTH, _HEIGHT) for at in range(4)]
        for axes, title in zip(panels, titles, strict=True):
            axes.set_xticks(np.linspace(0, 1, 5), [f"{tick}%" for tick in range(0, 101, 25)])
            axes.set(xlim=(0, 1), title=title, xlabel=f"Prior chance of {sponsor.failing}")
            axes.axvline(prior.below(0), color=FAINT, linewidth=2, zorder=0)
            axes.yaxis.set_label_coords(-0.54 / _WIDTH, 0.5)
        _contours(panels[0], sponsor, gains, unit)
        most = 1.0
        for style, index in enumerate(spread_out(stages, 4)):
            each = sponsor.by_stages[index + 1]
            best = _best_size(each, each.gains(means)) * sponsor.shown_per_size
            panels[1].plot(_CHANCES, best, **series(style).line, label=fmt.counted(index + 1, "stages"))
            most = max(most, np.nan_to_num(best).max())
        number_axis(panels[1], "y", (0, 1.35 * most), fmt.capitalised(sponsor.unit), whole=True)
        panels[1].legend(loc="upper center", ncols=2, borderpad=0, borderaxespad=0)
        curves = {"Best sizes": gains.max(axis=0), f"Groups of {sponsor.count(sponsor.fixed.first_group_size)}": fixed}
        heights = [0.0, *np.concatenate(list(curves.values())) / unit]
        curves["Adopting with no trial"] = sponsor.prices.adopting(means, prior.sd)
        for style, (name, curve) in enumerate(curves.items()):
            panels[2].plot(_CHANCES, curve / unit, **series(style).line, label=name)
        number_axis(panels[2], "y", padded(heights), f"Expected net gain{unit_name}")
        panels[2].legend(loc="upper right", borderpad=0, borderaxespad=0)
        extra = (np.maximum(gains.max(axis=0), 0) - np.maximum(fixed, 0)) / unit
        panels[3].plot(_CHANCES, extra, color=INK)
        number_axis(panels[3], "y", padded([0, *extra]), f"Extra gain{unit_name}")
        for axes in panels[2:]:
            axes.axhline(0, color=GREY, linewidth=0.6)
        svg = page.svg()
    caption = (
        f"The decision as the prior's centre moves; the pale upright line is the stated prior. A: contours of the "
        f"expected net gain{unit_name}, with the best first group in black. B: that group for each number of stages; "
        "a line ends where it is best not to start. C: the gain of starting. D: what choosing the sizes adds, when "
        "neither procedure starts at a loss."
    )
    return Figure(caption, "Expected net gain and best first group, against the prior.", svg, "gain-figure")
