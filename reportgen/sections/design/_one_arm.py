"""A single-arm design: its boundaries in counts, and its exact operating characteristics."""

import numpy as np

from reportgen.blocks import Block, Figure, Finding, Group, Table
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import Row
from reportgen.blocks._plot import TREATMENT, canvas
from reportgen.sections._axes import number_axis, padded
from reportgen.sections._views import Reported
from reportgen.sections._words import Words, level_name
from reportgen.sections.design._alike import is_several
from reportgen.sections.design._curves import FIXED_DESIGN, Curve, look_name, power_and_size_figure, stopping_figure
from reportgen.sections.design._each_primary import for_each_primary
from reportgen.sections.design._rules import futility_note, rule_in_words
from reportgen.stats.predictive._count_plan import CountPlan

_CUT_OFFS = (0.01, 0.025, 0.05, 0.1, 0.2, 0.3, 0.4)
_CUT_OFF_KEYS = ("probability", "alpha", "power", "expected_size_null", "expected_size_alternative")


def count_phrase(words: Words, events: int | None, kind: str) -> str:
    if events is None:
        return fmt.ABSENT
    return f"{events} or {'more' if (kind == 'efficacy') == (words.scale.sign > 0) else 'fewer'}"


def planned_events(plan: CountPlan, look: int, kind: str) -> int | None:
    count, size = getattr(plan.planned, kind)[look], plan.sizes[look]
    return plan.flipped(count, size) if 0 <= count <= size else None


def success_sentence(words: Words, plan: CountPlan) -> str:
    needed = count_phrase(words, planned_events(plan, -1, "efficacy"), "efficacy")
    return f"The trial succeeds if {needed} of its {plan.size:,} patients have the event."


def boundaries(subject: Reported, plan: CountPlan) -> Block:
    words, looks, spent = subject.words, range(len(plan.sizes)), plan.alpha_spent
    rows = [
        [
            look_name(look, len(looks)),
            plan.sizes[look],
            *(count_phrase(words, planned_events(plan, look, kind), kind) for kind in ("futility", "efficacy")),
            fmt.probability(spent[look], 4) if spent[look] else "0",
        ]
        for look in looks
    ]
    values = [
        {"size": size, "fraction": size / plan.size, "alpha_spent": spent[look]}
        | {f"{kind}_{what}": None for kind in ("efficacy", "futility") for what in ("z", "effect")}
        | {f"{kind}_events": planned_events(plan, look, kind) for kind in ("efficacy", "futility")}
        for look, size in enumerate(plan.sizes)
    ]
    return Group(
        Finding(success_sentence(words, plan)) if subject.kind == "design" else None,
        Table(
            "The boundaries as planned, in numbers of patients with the event.",
            ["Analysis", "Patients", "Stop for futility", "Stop for efficacy", "Type I error spent"],
            rows,
            ["The error is exact and cumulative."],
            key="planned-boundaries",
        ),
        values={"design": {"boundaries": values, "successes_needed": plan.planned.efficacy[-1]}},
    )


def effect_grid(plan: CountPlan) -> np.ndarray:
    far = max(1.6 * ((plan.alternative or 0) - plan.null), 4.5 * np.sqrt(plan.null * (1 - plan.null) / plan.size))
    return np.linspace(max(-0.4 * far, -plan.null), min(far, 1 - plan.null), 101)


def operating_characteristics(subject: Reported, plan: CountPlan) -> Block:
    words, effects = subject.words, effect_grid(plan)
    rates = np.clip(plan.null + effects, 0, 1)
    crossing = plan.planned.crossing(rates)
    sequential = bool(crossing.stopping_early.any())
    curves: list[Curve] = [("This design", TREATMENT, crossing.power, crossing.expected_fraction * plan.size)]
    if sequential:
        sizes = np.full(len(rates), float(plan.size))
        curves.append(("With no early stopping", FIXED_DESIGN, plan.fixed_power(rates), sizes))
    target = (plan.alternative - plan.null) if plan.alternative else effects[-1] / 1.6
    chosen = [effect for effect in (0.0, target / 2, target, 1.25 * target) if plan.null + effect <= 1]
    at = plan.planned.crossing([plan.null + effect for effect in chosen])
    rows = [
        Row(["Chance of success", *map(fmt.percent, at.power)], "strong"),
        Row(["Expected patients", *(fmt.number(size, 1) for size in at.expected_fraction * plan.size)], "strong"),
    ]
    for kind in ("futility", "efficacy"):
        rows += [
            Row([f"Stops for {kind} at {size} patients", *map(fmt.percent, getattr(at, kind)[:, look])])
            for look, size in enumerate(plan.sizes[:-1])
            if planned_events(plan, look, kind) is not None
        ]
    caption = f"Exact power{' and expected size' if sequential else ''} against the true rate."
    return Group(
        Figure(caption, caption, power_and_size_figure(words, effects, curves, sequential), "power-figure"),
        stopping_figure(words, effects, crossing.stopping) if sequential else None,
        Table(
            "What the design does at selected true rates, exactly.",
            ["True rate", *map(words.effect, chosen)],
            rows,
            [futility_note(subject)],
            key="operating-table",
        ),
    )


def futility_trade_off(subject: Reported) -> Block:
    """For one arm: how the futility cut-off trades power against expected size."""
    return for_each_primary(subject, _trade_off) if is_several(subject) else _trade_off(subject)


def _trade_off(subject: Reported) -> Block:
    plan = subject.plan.counts
    if plan is None or plan.alternative is None or len(plan.sizes) == 1:
        return Group()
    rule = subject.plan.spec.futility
    own = rule.probability if rule else None
    found = []
    for cut_off in sorted({0.0, *_CUT_OFFS, own or 0}):
        crossing = plan.at_cut_off(cut_off)
        found.append((cut_off, *crossing.power.tolist(), *(crossing.expected_fraction * plan.size).tolist()))
    names = [level_name(cut_off) if cut_off else "No rule" for cut_off, *_ in found]
    _, _, powers, sizes, _ = np.array(found).T
    with canvas(2.4) as page:
        axes = page.plot()
        axes.plot(sizes, 100 * powers, **TREATMENT.line, marker="o")
        for place, (name, size, power) in enumerate(zip(names, sizes, powers, strict=True)):
            if not place or abs(size - sizes[place - 1]) > 0.06 * np.ptp(sizes):
                axes.annotate(name, (size, 100 * power), (5, -10), textcoords="offset points", size=8)
        number_axis(axes, "x", padded(sizes.tolist(), 0.12), "Expected patients under the null rate")
        number_axis(axes, "y", padded((100 * powers).tolist(), 0.15), "Power (%)")
        axes.grid()
        svg = page.svg()
    varied, notes = "a predictive futility rule with a uniform prior, which this design does not have", []
    if rule and own:
        varied, notes = "the design's futility rule", [f"In bold: {rule_in_words(subject, rule)}."]
    rows = [
        Row(
            [name, fmt.percent(alpha), fmt.percent(power), fmt.number(null, 1), fmt.number(other, 1)],
            "strong" if cut_off == own else "",
        )
        for name, (cut_off, alpha, power, null, other) in zip(names, found, strict=True)
    ]
    return Group(
        Figure(
            f"Power against expected size for each cut-off of {varied}. A higher cut-off saves patients when "
            "the treatment fails, and costs power when it works.",
            "Power falls with expected size as the cut-off rises.",
            svg,
            "trade-off-figure",
        ),
        Table(
            "Exact error rates and expected size for each futility cut-off, with the rule obeyed.",
            ["Cut-off", "Type I error", "Power", "Null", "Alternative"],
            rows,
            notes,
            spans=[("", 3), ("Expected patients", 2)],
        ),
        values={"design": {"cut_offs": [dict(zip(_CUT_OFF_KEYS, row, strict=True)) for row in found]}},
    )
