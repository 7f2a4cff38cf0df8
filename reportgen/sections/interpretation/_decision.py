"""Decision analysis: what a sponsor's prices imply before the trial, and at a look (Cressie and Biele, 1992)."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from reportgen.analysis import Comparison, PlannedTrial, TrialAtLook
from reportgen.analysis.beliefs import TRIALS, Beliefs, SponsorPolicies, Strip, as_test
from reportgen.blocks import Block, Figure, Finding, Group, Note, Row, Table, facts, omitted, tiles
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
from reportgen.sections._words import Words
from reportgen.sections.interpretation._contours import label_contours
from reportgen.sections.interpretation._design import spread_out
from reportgen.sections.interpretation._opinions import as_values, names_its_comparison
from reportgen.stats import Array
from reportgen.stats.bayes import Normal
from reportgen.stats.decision import Policy

if TYPE_CHECKING:
    from matplotlib.axes import Axes


CAVEAT = Note(
    "These are the sponsor's prices. They leave out the interests of the patients, in the trial and after it. What "
    "follows from them is arithmetic, and is not advice to the committee."
)
_CHANCES = np.concatenate([np.linspace(0.02, 0.98, 97), np.linspace(0.982, 0.999, 18)])
_PANEL_WIDTH, _HEIGHT = 2.42, 1.75
_ABANDON, _CONTINUE, _ADOPT = "#f0d5c8", "#dfe8f5", "#cdb9e0"
_CHART_WIDTH, _STEP = 4.35, 0.2


@dataclass(frozen=True, repr=False)
class Sponsor(SponsorPolicies):
    words: Words

    @staticmethod
    def of(beliefs: Beliefs, words: Words) -> "Sponsor | None":
        return Sponsor(beliefs.spec.decision, beliefs, words) if beliefs.spec.decision else None

    @property
    def failing(self) -> str:
        return "missing the margin" if self.words.has_margin else "no benefit"

    @property
    def _by_arm(self) -> bool:
        return not self.words.scale.measure.size_counts_events and self.beliefs.plan.spec.allocation == 1

    @property
    def unit(self) -> str:
        return "patients in each arm" if self._by_arm else f"{self.words.unit} in all"

    @property
    def shown_per_size(self) -> int:
        return 1 if self._by_arm else 2

    def count(self, size: int) -> str:
        return fmt.number(size * self.shown_per_size)

    def group(self, size: int) -> str:
        return self.words.size(size * self.shown_per_size) + (" in each arm" if self._by_arm else "")

    def money(self, amount: float) -> str:
        """To the five digits that the grids support, and no finer than a tenth of a patient's cost."""
        decimals = min(max(0, 1 - math.floor(math.log10(self.spec.cost_per_patient))), fmt.decimals_for(amount, 5))
        return fmt.number(float(f"{amount:.5g}") if abs(amount) >= 1e5 else amount, decimals)

    def stated(self) -> Block:
        spec, words = self.spec, self.words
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
        prior = self.beliefs.named(spec.prior).label
        return facts([("Prior", prior), ("Adopting", adopting), ("Costs", costs), ("Stages", stages)])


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
        label_contours(axes, lines, fmt.as_given, [], (1 / _PANEL_WIDTH, float(sizes[-1]) / _HEIGHT))
    axes.plot(_CHANCES, best * shown, color=INK)


def gain_figure(sponsor: Sponsor) -> Figure:
    prior, policy, stages = sponsor.prior, sponsor.policy, sponsor.spec.stages
    means = sponsor.centres(_CHANCES)
    gains, fixed = policy.gains(means), sponsor.fixed.gains(means)[0]
    power = 3 * int(np.log10(max(np.abs(gains.max(axis=0)).max() / 100, 1)) // 3)
    unit, unit_name = 10.0**power, {0: "", 3: ", thousands", 6: ", millions"}.get(power, f", units of 1e{power}")
    titles = ("A  Gain, by first group", "B  Best first group", "C  Gain of starting", "D  Gain over fixed groups")
    with canvas(5.05) as page:
        panels = [page.axes(0.68 + 3.3 * (at % 2), 0.25 + 2.5 * (at // 2), _PANEL_WIDTH, _HEIGHT) for at in range(4)]
        for axes, title in zip(panels, titles, strict=True):
            axes.set_xticks(np.linspace(0, 1, 5), [f"{tick}%" for tick in range(0, 101, 25)])
            axes.set(xlim=(0, 1), title=title, xlabel=f"Prior chance of {sponsor.failing}")
            axes.axvline(prior.below(0), color=FAINT, linewidth=2, zorder=0)
            axes.yaxis.set_label_coords(-0.54 / _PANEL_WIDTH, 0.5)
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
        for place, group in zip(places, sponsor.policy.action(strip.stage, strip.size, places)[0], strict=True):
            axes.text(place, row, sponsor.count(int(group)), ha="center", va="center_baseline", size=7)


def _draw(sponsor: Sponsor, strips: list[Strip]) -> str:
    words = sponsor.words
    turns = [limit for strip in strips for limit in (strip.abandon, strip.adopt) if math.isfinite(limit)]
    turns += [float(at.max()) for strip in strips if len(at := strip.estimates[strip.groups > 1])]
    se = math.sqrt(sponsor.variance / strips[0].size)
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


def _values(**values: Any) -> dict[str, Any]:
    return as_values(decision=values)


def _headline(policy: Policy) -> dict[str, Any]:
    return {key: getattr(policy, key) for key in ("expected_net_gain", "first_group_size", "break_even")}


def _cells(sponsor: Sponsor, policy: Policy) -> list[str]:
    gain = sponsor.money(policy.expected_net_gain)
    return [gain, sponsor.count(policy.first_group_size), fmt.percent(policy.break_even)]


def _headings(sponsor: Sponsor) -> list[str]:
    return ["Expected net gain", f"First group, {sponsor.unit}", f"Break-even chance of {sponsor.failing}"]


def starting_sentence(subject: PlannedTrial, beliefs: Beliefs) -> str | None:
    if (sponsor := Sponsor.of(beliefs, words_of(subject))) is None:
        return None
    return (
        f"At the sponsor's prices, which leave out the patients' interests, starting with "
        f"{sponsor.group(sponsor.policy.first_group_size)} has an expected net gain of "
        f"{sponsor.money(sponsor.policy.expected_net_gain)}."
    )


def _starting(sponsor: Sponsor) -> Block:
    policy, fixed, prior, money = sponsor.policy, sponsor.fixed, sponsor.prior, sponsor.money
    gain, adopting = policy.expected_net_gain, sponsor.adopting(prior)
    if sponsor.spec.early_acceptance and adopting > max(gain, 0):
        verdict = f"adopting with no trial is worth {money(adopting)}, which is more than starting one"
    else:
        verdict = "starting the trial is worth more than it costs" if gain > 0 else "it is best not to start"
    stages = "A single group" if policy.stages == 1 else "Fixed groups"
    return Group(
        tiles(
            ("Expected net gain", money(gain), "of starting"),
            ("First group", sponsor.count(policy.first_group_size), sponsor.unit),
            ("Break-even", fmt.percent(policy.break_even), f"prior chance of {sponsor.failing}"),
        ),
        Finding(
            f"At these prices, {verdict}. The prior puts the chance of {sponsor.failing} at "
            f"{fmt.percent(prior.below(0))}; above {fmt.percent(policy.break_even)}, starting would lose on average. "
            f"{stages} of {sponsor.group(fixed.first_group_size)} would have an expected net gain of "
            f"{money(fixed.expected_net_gain)}."
        ),
        values=_values(
            **_headline(policy),
            adopting_now=adopting,
            fixed_group={"size": fixed.first_group_size, **_headline(fixed)},
        ),
    )


def _stages(sponsor: Sponsor) -> Block:
    prior, gains = sponsor.prior, {count: policy.expected_net_gain for count, policy in sponsor.by_stages.items()}
    ceiling = float(sponsor.prices.perfect_information(prior.mean, prior.sd)[0])
    without = max(sponsor.adopting(prior), 0.0)
    rows = [
        Row(
            [count, *_cells(sponsor, policy), sponsor.money(gains[count] - gains.get(count - 1, math.nan))],
            "strong" if count == sponsor.spec.stages else "",
        )
        for count, policy in sponsor.by_stages.items()
    ]
    return Group(
        Table(
            "What further stages are worth. The stated number is in bold.",
            ["Stages", *_headings(sponsor), "Added by this stage"],
            [*rows, ["Perfect information", sponsor.money(ceiling), *[fmt.ABSENT] * 3]],
            [
                "No trial can beat being told the true effect for nothing. That is worth "
                f"{sponsor.money(ceiling - without)} more than choosing now, with no trial."
            ],
            key="stages-table",
        ),
        values=_values(
            stages=[{"stages": count, **_headline(policy)} for count, policy in sponsor.by_stages.items()],
            perfect_information={"expected_gain": ceiling, "value": ceiling - without},
        ),
    )


def _changes(sponsor: Sponsor) -> Block:
    prior, prices, words = sponsor.prior, sponsor.prices, sponsor.words
    factors = {"halved": 0.5, "doubled": 2.0}
    changed = {
        **{f"K {name}": sponsor.what_if(gain_per_unit=by * prices.gain_per_unit) for name, by in factors.items()},
        **{f"L {name}": sponsor.what_if(loss=by * prices.loss) for name, by in factors.items()},
        **{
            f"Prior centred on {words.effect(mean)}": sponsor.what_if(Normal(mean, prior.sd))
            for mean in (prior.mean - prior.sd / 2, prior.mean + prior.sd / 2)
        },
        **{f"Prior SD {name}": sponsor.what_if(Normal(prior.mean, by * prior.sd)) for name, by in factors.items()},
    }
    return Group(
        Table(
            "How the answer moves when one price, or the prior, is changed.",
            ["Change", *_headings(sponsor)],
            [
                Row(["None", *_cells(sponsor, sponsor.policy)], "strong"),
                *([name, *_cells(sponsor, policy)] for name, policy in changed.items()),
            ],
            key="decision-changes-table",
        ),
        values=_values(sensitivity=[{"change": name, **_headline(policy)} for name, policy in changed.items()]),
    )


def _operating(sponsor: Sponsor) -> Block:
    plan, words = sponsor.beliefs.plan, sponsor.words
    hope = plan.alternative or max(sponsor.prior.mean, sponsor.prior.sd / 2)
    best, fixed = as_test(sponsor.policy, hope), as_test(sponsor.fixed, hope)
    rows: list[list[Any]] = [
        ["Best group sizes", *best.values()],
        [f"Fixed groups of {sponsor.group(sponsor.fixed.first_group_size)}", *fixed.values()],
    ]
    if plan.effect_design and plan.exact_size:
        crossing = plan.crossing([0.0, hope])
        name = "The group sequential design" if plan.has_rule else "The fixed design"
        rows.append([name, *crossing.power, *(crossing.expected_fraction * plan.exact_size)])
    error = 0.5 / math.sqrt(TRIALS)
    return Group(
        Table(
            "The policy as a test: how often it adopts the treatment, and how large the trial is, once started.",
            ["Procedure", "Type I error", "Power", f"At {words.null_name}", f"At {words.effect(hope)}"],
            [[name, *map(fmt.percent, row[:2]), *(fmt.number(size, 1) for size in row[2:])] for name, *row in rows],
            [
                f"The type I error is one-sided, at {words.null_name}; power is at {words.an_effect(hope)}. The prices "
                f"set no limit on either error. Each policy was followed in {TRIALS:,} simulated trials, so its "
                f"chances have a standard error of at most {fmt.number(100 * error, 1)} percentage points."
            ],
            spans=[("", 3), (f"Expected {words.unit} in all", 2)],
            key="decision-operating-table",
        ),
        values=_values(
            operating={"alternative": words.scale.natural(hope), "error": error, **best},
            fixed_group={"operating": fixed},
        ),
    )


def _at_look(analysis: TrialAtLook, sponsor: Sponsor) -> Block:
    if (found := sponsor.courses(analysis.now, ended=analysis.kind.has_ended)) is None:
        return omitted("Decision analysis", "It needs an estimate with a standard error.")
    now, gains, money = found.belief, found.gains, sponsor.money
    adopting, best = sponsor.adopting(now), max(gains, key=gains.__getitem__)
    options = {"abandon": "Stop, and abandon the treatment", "adopt": "Stop, and adopt the treatment"}
    note = "Costs so far are spent whatever happens, and are left out."
    if sponsor.beliefs.is_exact(analysis.now):
        note += " The gains are approximate: they take the posterior as normal, with its own mean and spread."
    if "adopt" not in gains:
        note += (
            f" Adopting now would be worth {money(adopting)}, but the procedure allows it only after its last stage."
        )
    if found.next_group is not None:
        options["continue"] = f"Continue, with a next group of {sponsor.group(found.next_group)}"
        note += f" Continuing assumes the best choices in the {fmt.counted(found.stages_left, 'stages')} left."
    elif not analysis.kind.has_ended:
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
        values=_values(
            stages_left=found.stages_left,
            stopping=max(gain for name, gain in gains.items() if name != "continue"),
            continuing=gains.get("continue"),
            adopting_now=adopting,
            next_group_size=found.next_group,
            best=best,
        ),
    )


@names_its_comparison
def decision(subject: PlannedTrial, beliefs: Beliefs) -> Block:
    """Before the trial, whether to start and by what policy; at a look, what stopping and continuing are worth."""
    if (sponsor := Sponsor.of(beliefs, words_of(subject))) is None:
        return Group()
    if isinstance(subject, TrialAtLook | Comparison):
        return Group(CAVEAT, sponsor.stated(), _at_look(subject, sponsor))
    return Group(
        CAVEAT,
        sponsor.stated(),
        _starting(sponsor),
        policy_chart(sponsor),
        _stages(sponsor),
        _operating(sponsor),
        _changes(sponsor),
        gain_figure(sponsor),
    )
