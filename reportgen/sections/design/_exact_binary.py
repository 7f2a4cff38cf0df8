"""A two-arm binary design, checked on the counts themselves."""

from reportgen.analysis._planned import PlannedTrial
from reportgen.blocks import Block, Group, Table
from reportgen.blocks import _format as fmt
from reportgen.sections._views import words_of
from reportgen.sections.design._rules import futility_note


def on_the_counts(subject: PlannedTrial) -> Block:
    """Power, early stopping and expected size with no normal approximation."""
    plan, words, binary = subject.plan, words_of(subject), subject.plan.binary
    if binary is None or plan.spec.control_rate is None or plan.effect_design is None:
        return Group()
    effects, crossing = plan.on_counts
    normal = plan.effect_design.crossing(effects)
    rows, values = [], []
    for row, effect in enumerate(effects):
        power, size = crossing.power[row], crossing.expected_fraction[row] * binary.size
        error, early = binary.standard_error(power), fmt.percent(crossing.stopping_early[row], exact=not plan.has_rule)
        counted = fmt.probability(power, 4) + ("" if binary.is_exact else f" ± {fmt.number(error, 4)}")
        rows.append([words.effect(effect), fmt.probability(normal.power[row], 4), counted, early, fmt.number(size)])
        values.append({"effect": plan.scale.natural(effect), "power": power, "error": error, "expected_size": size})
    simulation = f"seeded simulation of {binary.trials:,} trials, with the Monte Carlo standard error"
    control = f"The control rate is {fmt.as_given(100 * plan.spec.control_rate)}%."
    notes = [f"{control} At the null value, power is the one-sided type I error.", futility_note(subject)]
    if binary.beta_rule_as_z:
        notes.append("In a trial this large, a rule with a beta prior is simulated at its boundary on the z scale.")
    table = Table(
        f"The rule applied to the counts themselves, by {'exact enumeration' if binary.is_exact else simulation}.",
        [f"True {words.measure}", "Power, normal approximation", "Power", "Stops early", "Expected patients"],
        rows,
        notes,
        key="exact-table",
    )
    return Group(table, values={"design": {"on_counts": values}})
