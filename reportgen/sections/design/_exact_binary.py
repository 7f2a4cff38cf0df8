"""A two-arm binary design, checked on the counts themselves."""

import math

from reportgen.blocks import Block, Group, Table
from reportgen.blocks import _format as fmt
from reportgen.sections._views import Reported
from reportgen.stats.predictive._binary_design import SIMULATED_TRIALS


def on_the_counts(subject: Reported) -> Block:
    """Power, early stopping and expected size with no normal approximation."""
    plan, words, binary = subject.plan, subject.words, subject.plan.binary
    if binary is None or plan.spec.control_rate is None or plan.effect_design is None:
        return Group()
    effects = [0.0] if plan.alternative is None else [0.0, plan.alternative / 2, plan.alternative]
    crossing, normal = binary.crossing(effects), plan.effect_design.crossing(effects)
    errors = [0.0 if binary.is_exact else math.sqrt(power * (1 - power) / SIMULATED_TRIALS) for power in crossing.power]
    early, sizes = crossing.stopping[:, :-1].sum(axis=1), crossing.expected_fraction * binary.size
    rows = [
        [
            words.effect(effect),
            fmt.probability(normal.power[row], 4),
            fmt.probability(crossing.power[row], 4) + f" ± {fmt.number(errors[row], 4)}" * (not binary.is_exact),
            fmt.percent(early[row], exact=not plan.has_rule),
            fmt.number(sizes[row]),
        ]
        for row, effect in enumerate(effects)
    ]
    how = (
        "by exact enumeration"
        if binary.is_exact
        else f"by seeded simulation of {SIMULATED_TRIALS:,} trials, with the Monte Carlo standard error"
    )
    values = [
        {
            "effect": plan.scale.natural(effect),
            "power": crossing.power[row],
            "error": errors[row],
            "expected_size": sizes[row],
        }
        for row, effect in enumerate(effects)
    ]
    return Group(
        Table(
            f"The rule applied to the counts themselves, {how}.",
            [f"True {words.measure}", "Power, normal approximation", "Power", "Stops early", "Expected patients"],
            rows,
            [
                (
                    f"The control rate is {fmt.as_given(100 * plan.spec.control_rate)}%. At the null value, power "
                    "is the one-sided type I error."
                ),
                "The futility rule is taken to be obeyed." * bool(plan.spec.futility),
            ],
            key="exact-table",
        ),
        values={"design": {"on_counts": values}},
    )
