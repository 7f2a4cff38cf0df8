"""Decision analysis: what a sponsor's prices imply before the trial, and at a look (Cressie and Biele, 1992)."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from reportgen.analysis import Comparison, PlannedComparison, PlannedTrial
from reportgen.analysis.beliefs import (
    TRIALS,
    Beliefs,
    Change,
    SponsorPolicies,
    Strip,
    sponsor_courses,
    sponsor_policies,
)
from reportgen.blocks import Block, Figure, Finding, Group, Note, Row, Table, facts, needs, omitted, tiles
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import FAINT, GREY, INK, canvas, series, text_width
from reportgen.sections._axes import (
    axis_name,
    bare_left,
    effect_axis,
    favours,
    number_axis,
    padded,
    round_ticks,
    within_limits,
)
from reportgen.sections._views import words_of
from reportgen.sections._withheld import unless_withheld
from reportgen.sections._words import Words
from reportgen.sections.interpretation._contours import label_contours
from reportgen.sections.interpretation._design import spread_out
from reportgen.sections.interpretation._opinions import names_its_comparison
from reportgen.stats import Array
from reportgen.stats.decision import Policy

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_CAVEAT = Note(
    "These are the sponsor's prices. They leave out the interests of the patients, in the trial and after it. What "
    "follows from them is arithmetic, and is not advice to the committee."
)
_CHANCES = np.concatenate([np.linspace(0.02, 0.98, 97), np.linspace(0.982, 0.999, 18)])
_PANEL_WIDTH, _HEIGHT = 2.42, 1.75
_ABANDON, _CONTINUE, _ADOPT = "#f0d5c8", "#dfe8f5", "#cdb9e0"
_CHART_WIDTH, _STEP = 4.35, 0.2


@dataclass(frozen=True, repr=False)
class Sponsor:
    """The policies, with the words for their sizes and their money."""

    policies: SponsorPolicies
    words: Words

    @property
    def failing(self) -> str:
        return "missing the margin" if self.words.has_margin else "no benefit"

    @property
    def _by_arm(self) -> bool:
        return not self.words.scale.measure.size_counts_events and self.policies.beliefs.plan.spec.allocation == 1

    @property
    def unit(self) -> str:
        return "patients in each arm" if self._by_arm else f"{self.words.unit} in all"

    @property
    def shown_per_size(self) -> int:
        return 1 if self._by_arm else 2

    def count(self, size: int) -> str:
        return fmt.number(size * self.shown_per_size)

    def group(self, size: int) -> str:
        amount = self.words.size(size * self.shown_per_size)
        return f"{amount} in each arm" if self._by_arm else amount

    def money(self, amount: float) -> str:
        """To the five digits that the grids support, and no finer than a tenth of a patient's cost."""
        finest = max(0, 1 - math.floor(math.log10(self.policies.spec.cost_per_patient)))
        decimals = min(finest, fmt.decimals_for(amount, 5))
        return fmt.number(float(f"{amount:.5g}") if abs(amount) >= 1e5 else amount, decimals)

    def stated(self) -> Block:
        spec, words = self.policies.spec, self.words
        scale = f"the {words.analysed_measure}"
        side = "above" if words.scale.sign > 0 else "below"
        adopting = (
            f"Gains {fmt.as_given(spec.gain_per_unit)} (K) for each unit by which {scale} is truly "
            f"{side} {fmt.as_given(words.scale.analysis_null)}, and otherwise loses "
            f"{fmt.as_given(spec.loss)} (L). Abandoning gains nothing."
        )
        costs = f"{fmt.as_given(spec.cost_per_patient)} a patient"
        if words.scale.measure.size_counts_events:
            costs += f", with {fmt.as_given(spec.patients_per_event or 1)} paid for with each event"
        if spec.cost_per_stage:
            costs += f"; {fmt.as_given(spec.cost_per_stage)} a stage"
        when = "at any stage" if spec.early_acceptance else "only after the last"
        stages = f"Up to {spec.stages}, with abandoning at any and adopting {when}" if spec.stages > 1 else "One"
        if spec.max_size:
            stages += f"; at most {words.size(spec.max_size)} in all"
        prior = self.policies.beliefs.named(spec.prior).label
        return facts([("Prior", prior), ("Adopting", adopting), ("Costs", costs), ("Stages", stages)])


def _best_size(policy: Policy, gains: Array) -> Array:
    """Not a number where it is best not to start."""
    return np.where(gains.max(axis=0) > 0, policy.first_groups[gains.argmax(axis=0)], np.nan)


def _contours(axes: "Axes", sponsor: Sponsor, gains: Array, unit: float) -> None:
    policy, shown = sponsor.policies.policy, sponsor.shown_per_size
    best = _best_size(policy, gains)
    top = 1.5 * max(np.nan_to_num(best).max(), sponsor.policies.fixed.first_group_size, 4)
    rows = min(int(np.searchsorted(policy.first_groups, top)) + 1, len(gains))
    sizes, heights = policy.first_groups[:rows] * shown, gains[:rows] / unit
    number_axis(axes, "y", (0, float(sizes[-1])), f"First group, {sponsor.unit}", whole=True)
    if rows > 1:
        levels = round_ticks(float(heights.min()), float(heights.max()), 11)
        lines = axes.contour(_CHANCES, sizes, heights, levels, colors=GREY, linewidths=0.7, linestyles="solid")
        label_contours(axes, lines, fmt.as_given, [], (1 / _PANEL_WIDTH, float(sizes[-1]) / _HEIGHT))
    axes.plot(_CHANCES, best * shown, color=INK)


def _best_groups(axes: "Axes", sponsor: Sponsor, means: Array) -> None:
    most = 1.0
    for style, index in enumerate(spread_out(sponsor.policies.spec.stages, 4)):
        policy = sponsor.policies.by_stages[index + 1]
        best = _best_size(policy, policy.gains(means)) * sponsor.shown_per_size
        axes.plot(_CHANCES, best, **series(style).line, label=fmt.counted(index + 1, "stages"))
        most = max(most, np.nan_to_num(best).max())
    number_axis(axes, "y", (0, 1.35 * most), fmt.capitalised(sponsor.unit), whole=True)
    axes.legend(loc="upper center", ncols=2, borderpad=0, borderaxespad=0)


def _money_unit(gains: Array) -> tuple[float, str]:
    """A power of a thousand that keeps the ticks short, and its name as the end of a label."""
    power = 3 * int(np.log10(max(np.abs(gains).max() / 100, 1)) // 3)
    return 10.0**power, {0: "", 3: ", thousands", 6: ", millions"}.get(power, f", units of 1e{power}")


def _gain_figure(sponsor: Sponsor) -> Figure:
    policies = sponsor.policies
    means = policies.centres(_CHANCES)
    gains, fixed = policies.policy.gains(means), policies.fixed.gains(means)[0]
    best = gains.max(axis=0)
    unit, unit_name = _money_unit(best)
    curves = {
        "Best sizes": best,
        f"Groups of {sponsor.count(policies.fixed.first_group_size)}": fixed,
        "Adopting with no trial": policies.prices.adopting(means, policies.prior.sd),
    }
    extra = (np.maximum(best, 0) - np.maximum(fixed, 0)) / unit
    titles = ("A  Gain, by first group", "B  Best first group", "C  Gain of starting", "D  Gain over fixed groups")
    with canvas(5.05) as page:
        panels = [page.axes(0.68 + 3.3 * (at % 2), 0.25 + 2.5 * (at // 2), _PANEL_WIDTH, _HEIGHT) for at in range(4)]
        for axes, title in zip(panels, titles, strict=True):
            axes.set_xticks(np.linspace(0, 1, 5), [f"{tick}%" for tick in range(0, 101, 25)])
            axes.set(xlim=(0, 1), title=title, xlabel=f"Prior chance of {sponsor.failing}")
            axes.axvline(policies.prior.below(0), color=FAINT, linewidth=2, zorder=0)
            axes.yaxis.set_label_coords(-0.54 / _PANEL_WIDTH, 0.5)
        by_group, best_group, starting, over_fixed = panels
        _contours(by_group, sponsor, gains, unit)
        _best_groups(best_group, sponsor, means)
        for style, (name, curve) in enumerate(curves.items()):
            starting.plot(_CHANCES, curve / unit, **series(style).line, label=name)
        number_axis(starting, "y", padded([0.0, *best / unit, *fixed / unit]), f"Expected net gain{unit_name}")
        starting.legend(loc="upper right", borderpad=0, borderaxespad=0)
        over_fixed.plot(_CHANCES, extra, color=INK)
        number_axis(over_fixed, "y", padded([0, *extra]), f"Extra gain{unit_name}")
        for axes in (starting, over_fixed):
            axes.axhline(0, color=GREY, linewidth=0.6)
        svg = page.svg()
    caption = (
        f"The decision as the prior's centre moves; the pale upright line is the stated prior. A: contours of the "
        f"expected net gain{unit_name}, with the best first group in black. B: that group for each number of stages; "
        "a line ends where it is best not to start. C: the gain of starting. D: what choosing the sizes adds, when "
        "neither procedure starts at a loss."
    )
    return Figure(caption, "Expected net gain and best first group, against the prior.", svg, "gain-figure")


def _draw_strip(axes: "Axes", sponsor: Sponsor, strip: Strip, row: int, ends: tuple[float, float]) -> None:
    edges = np.clip([-math.inf, strip.abandon, strip.adopt, math.inf], *ends)
    per_inch = (ends[1] - ends[0]) / _CHART_WIDTH
    for (low, high), colour, name in zip(
        pairwise(edges), (_ABANDON, _CONTINUE, _ADOPT), ("Abandon", "", "Adopt"), strict=True
    ):
        axes.barh(row, high - low, 0.84, low, color=colour, edgecolor=GREY, linewidth=0.4 if high > low else 0)
        if name and high - low > 0.55 * per_inch:
            axes.text((low + high) / 2, row, name, ha="center", va="center_baseline", size=7.5)
    cell = per_inch * (0.11 + text_width([sponsor.count(int(strip.groups.max()))], 7))
    if (count := round((edges[2] - edges[1]) / cell - 0.3)) > 0:
        places = edges[1] + (edges[2] - edges[1]) * (np.arange(count) + 0.5) / count
        groups, _ = sponsor.policies.policy.action(strip.stage, strip.size, places)
        for place, group in zip(places, groups, strict=True):
            axes.text(place, row, sponsor.count(int(group)), ha="center", va="center_baseline", size=7)


def _limits(words: Words, strip: Strip) -> tuple[str, str]:
    """The estimates beyond which to abandon, and to adopt."""
    abandon, adopt = (words.effect(end) if math.isfinite(end) else fmt.ABSENT for end in (strip.abandon, strip.adopt))
    return "Always" if strip.abandon == math.inf else abandon, adopt


def _draw(sponsor: Sponsor, strips: list[Strip]) -> str:
    words = sponsor.words
    turns = [limit for strip in strips for limit in (strip.abandon, strip.adopt) if math.isfinite(limit)]
    turns += [float(at.max()) for strip in strips if len(at := strip.estimates[strip.groups > 1])]
    se = math.sqrt(sponsor.policies.variance / strips[0].size)
    ends = within_limits(words, padded([*turns, -se, se], 0.2))
    with canvas(0.42 + _STEP * len(strips) + 0.66) as page:
        axes = page.axes(1.05, 0.42, _CHART_WIDTH, _STEP * len(strips))
        for left, heading in (
            (0.2, "After\nstage"),
            (0.72, "Size\nso far"),
            (5.73, f"Abandon\n{words.worse}"),
            (6.33, f"Adopt\n{words.better}"),
        ):
            page.text(left, 0.22, heading, ha="center", weight="bold", size=8)
        page.text(1.05 + _CHART_WIDTH / 2, 0.29, f"Next group, {sponsor.unit}", ha="center", weight="bold", size=8)
        for row, strip in enumerate(strips):
            is_new_stage = row == 0 or strips[row - 1].stage < strip.stage
            cells = (str(strip.stage) if is_new_stage else "", sponsor.count(strip.size), *_limits(words, strip))
            for left, text in zip((0.2, 0.72, 5.73, 6.33), cells, strict=True):
                page.text(left, 0.42 + _STEP * (row + 0.5), text, ha="center", size=8)
            _draw_strip(axes, sponsor, strip, row, ends)
        axes.set_ylim(len(strips) - 0.5, -0.5)
        bare_left(axes)
        effect_axis(axes, words, ends, label=axis_name(words, "observed "))
        for line in axes.lines:
            line.set_zorder(0)
        favours(axes, words)
        return page.svg()


def _policy_chart(sponsor: Sponsor) -> Block:
    strips, words = sponsor.policies.strips(), sponsor.words
    first_group = sponsor.group(sponsor.policies.policy.first_group_size)
    caption = (
        f"The policy. Start with {first_group}. After each stage, find the row "
        f"nearest the size so far ({sponsor.unit}), and read across to the {words.measure} from all the data so far. "
        "A number there is how many more to take."
    )
    alt = "For each stage and size so far, the results that lead to abandoning, to a further group, or to adopting."
    return Figure(caption, alt, _draw(sponsor, strips), "policy-figure")


def _cells(sponsor: Sponsor, policy: Policy) -> list[str]:
    gain = sponsor.money(policy.expected_net_gain)
    return [gain, sponsor.count(policy.first_group_size), fmt.percent(policy.break_even)]


def _headings(sponsor: Sponsor) -> list[str]:
    return ["Expected net gain", f"First group, {sponsor.unit}", f"Break-even chance of {sponsor.failing}"]


def starting_sentence(comparison: PlannedComparison, beliefs: Beliefs) -> str | None:
    if (policies := sponsor_policies(beliefs)) is None:
        return None
    sponsor = Sponsor(policies, words_of(comparison))
    return (
        f"At the sponsor's prices, which leave out the patients' interests, starting with "
        f"{sponsor.group(policies.policy.first_group_size)} has an expected net gain of "
        f"{sponsor.money(policies.policy.expected_net_gain)}."
    )


def _starting(sponsor: Sponsor) -> Block:
    policies, money = sponsor.policies, sponsor.money
    policy, fixed, prior = policies.policy, policies.fixed, policies.prior
    verdict = {
        "adopt": f"adopting with no trial is worth {money(policies.adopting_now)}, which is more than starting one",
        "start": "starting the trial is worth more than it costs",
        "abandon": "it is best not to start",
    }[policies.first_course]
    stages = "A single group" if policy.stages == 1 else "Fixed groups"
    return Group(
        tiles(
            ("Expected net gain", money(policy.expected_net_gain), "of starting"),
            ("First group", sponsor.count(policy.first_group_size), sponsor.unit),
            ("Break-even", fmt.percent(policy.break_even), f"prior chance of {sponsor.failing}"),
        ),
        Finding(
            f"At these prices, {verdict}. The prior puts the chance of {sponsor.failing} at "
            f"{fmt.percent(prior.below(0))}; above {fmt.percent(policy.break_even)}, starting would lose on average. "
            f"{stages} of {sponsor.group(fixed.first_group_size)} would have an expected net gain of "
            f"{money(fixed.expected_net_gain)}."
        ),
    )


def _stages(sponsor: Sponsor) -> Table:
    policies, rows, with_one_fewer = sponsor.policies, [], math.nan
    for count, policy in policies.by_stages.items():
        added = sponsor.money(policy.expected_net_gain - with_one_fewer)
        rows.append(Row([count, *_cells(sponsor, policy), added], "strong" if count == policies.spec.stages else ""))
        with_one_fewer = policy.expected_net_gain
    rows.append(Row(["Perfect information", sponsor.money(policies.perfect_information), *[fmt.ABSENT] * 3]))
    note = (
        "No trial can beat being told the true effect for nothing. That is worth "
        f"{sponsor.money(policies.value_of_perfect_information)} more than choosing now, with no trial."
    )
    caption = "What further stages are worth. The stated number is in bold."
    return Table(caption, ["Stages", *_headings(sponsor), "Added by this stage"], rows, [note], key="stages-table")


def _change_name(words: Words, change: Change) -> str:
    if change.what == "prior_mean":
        return f"Prior centred on {words.effect(change.amount)}"
    what = {"gain": "K", "loss": "L", "prior_sd": "Prior SD"}[change.what]
    return f"{what} halved" if change.amount < 1 else f"{what} doubled"


def _changes(sponsor: Sponsor) -> Table:
    rows = [Row(["None", *_cells(sponsor, sponsor.policies.policy)], "strong")]
    for change in sponsor.policies.changes:
        rows.append(Row([_change_name(sponsor.words, change), *_cells(sponsor, change.policy)]))
    caption = "How the answer moves when one price, or the prior, is changed."
    return Table(caption, ["Change", *_headings(sponsor)], rows, key="decision-changes-table")


def _operating(sponsor: Sponsor) -> Table:
    policies, words = sponsor.policies, sponsor.words
    found = policies.operating
    procedures = {
        "Best group sizes": found.best,
        f"Fixed groups of {sponsor.group(policies.fixed.first_group_size)}": found.fixed,
    }
    if found.design:
        name = "The group sequential design" if policies.beliefs.plan.has_rule else "The fixed design"
        procedures[name] = found.design
    rows = [
        [
            name,
            fmt.percent(test["alpha"]),
            fmt.percent(test["power"]),
            fmt.number(test["expected_size_null"], 1),
            fmt.number(test["expected_size_alternative"], 1),
        ]
        for name, test in procedures.items()
    ]
    note = (
        f"The type I error is one-sided, at {words.null_name}; power is at {words.an_effect(found.alternative)}. The "
        f"prices set no limit on either error. Each policy was followed in {TRIALS:,} simulated trials, so its "
        f"chances have a standard error of at most {fmt.number(100 * found.error, 1)} percentage points."
    )
    return Table(
        "The policy as a test: how often it adopts the treatment, and how large the trial is, once started.",
        ["Procedure", "Type I error", "Power", f"At {words.null_name}", f"At {words.effect(found.alternative)}"],
        rows,
        [note],
        spans=[("", 3), (f"Expected {words.unit} in all", 2)],
        key="decision-operating-table",
    )


def _at_look(comparison: Comparison, beliefs: Beliefs, sponsor: Sponsor) -> Block:
    if (found := sponsor_courses(beliefs, comparison)) is None:
        return omitted("Decision analysis", "It needs an estimate with a standard error.")
    gains, best, money = found.gains, found.best, sponsor.money
    options = {"abandon": "Stop, and abandon the treatment", "adopt": "Stop, and adopt the treatment"}
    note = "Costs so far are spent whatever happens, and are left out."
    if beliefs.basis(comparison.now).reason == "small_sample":
        note += " The gains rest on the normal likelihood, which takes the spread as known."
    elif beliefs.is_exact(comparison.now):
        note += " The gains are approximate: they take the posterior as normal, with its own mean and spread."
    if "adopt" not in gains:
        note += (
            f" Adopting now would be worth {money(found.adopting)}, but the procedure allows it only after its last "
            "stage."
        )
    if found.next_group is not None:
        options["continue"] = f"Continue, with a next group of {sponsor.group(found.next_group)}"
        note += f" Continuing assumes the best choices in the {fmt.counted(found.stages_left, 'stages')} left."
    elif not comparison.kind.has_ended:
        note += " The stated stages or size are used up, so continuing is not priced."
    course = {"abandon": "abandoning the treatment", "adopt": "adopting the treatment", "continue": "continuing"}[best]
    return Group(
        Finding(
            f"The chance of {sponsor.failing} is now {fmt.percent(found.p_failing)}. At the stated prices, "
            f"{course} has the greatest expected net gain for the sponsor, {money(gains[best])}."
        ),
        Table(
            "The sponsor's expected net gain from each course, from now on.",
            ["Course", "Expected net gain"],
            [Row([options[name], money(gain)], "strong" if name == best else "") for name, gain in gains.items()],
            [note],
            key="decision-table",
        ),
    )


@needs("gains and costs, under interpretation.decision")
@unless_withheld
@names_its_comparison
def decision(subject: PlannedTrial, beliefs: Beliefs) -> Block:
    """Before the trial, whether to start and by what policy; at a look, what stopping and continuing are worth."""
    if (policies := sponsor_policies(beliefs)) is None:
        return Group()
    comparison = subject.first
    sponsor = Sponsor(policies, words_of(comparison))
    if isinstance(comparison, Comparison):
        return Group(_CAVEAT, sponsor.stated(), _at_look(comparison, beliefs, sponsor))
    return Group(
        _CAVEAT,
        sponsor.stated(),
        _starting(sponsor),
        _policy_chart(sponsor),
        _stages(sponsor),
        _operating(sponsor),
        _changes(sponsor),
        _gain_figure(sponsor),
    )
