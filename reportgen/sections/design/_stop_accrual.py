"""What the rule for stopping accrual does to the type I error, the power and the expected size."""

from reportgen.analysis import PlannedComparison, planned_accrual_rule
from reportgen.blocks import Block, Finding, Group, Table
from reportgen.blocks import format as fmt
from reportgen.sections._views import words_of
from reportgen.sections.design._assumptions import error_rate


def accrual_error_sentence(each: PlannedComparison) -> str | None:
    if (rule := planned_accrual_rule(each.plan)) is None:
        return None
    return (
        f"With the rule for stopping accrual, the one-sided type I error is {error_rate(rule.alpha)}, against "
        f"{error_rate(rule.plain_alpha)} without it. The final test is not adjusted for the rule."
    )


def stop_accrual_as_planned(each: PlannedComparison) -> Block:
    if each.kind.has_looks or (rule := planned_accrual_rule(each.plan)) is None:
        return Group()
    words = words_of(each)
    looks = Table(
        "The rule for stopping accrual, at each interim look as planned.",
        ["Look", "Patients recruited", "Outcomes awaited", "Accrual stops from a z of", "The final test then needs"],
        [
            [
                *(str(number), fmt.number(look.recruited), fmt.number(look.awaiting)),
                *((fmt.number(stop.z, 2), fmt.number(stop.critical, 2)) if stop else (fmt.ABSENT, fmt.ABSENT)),
            ]
            for number, (look, stop) in enumerate(rule.looks, 1)
        ],
        ["The rule applies while accrual is open and outcomes are awaited. A boundary that is crossed comes first."],
        key="stop-accrual-looks",
    )
    worth = Table(
        "Power and expected size, without the rule for stopping accrual and with it.",
        [f"True {words.measure}", "Chance that the rule stops accrual", "Without", "With", "Without", "With"],
        [
            [
                words.effect(found.effect),
                *map(fmt.percent, (found.chance_stopped, found.plain_power, found.power)),
                *(fmt.number(round(size)) for size in (found.plain_expected_size, found.expected_size)),
            ]
            for found in (rule.null, rule.alternative)
            if found
        ],
        ["Any rule for futility is obeyed. The other figures in this report are of the plan without the rule."],
        spans=[("", 2), ("Power", 2), ("Expected patients recruited", 2)],
        key="stop-accrual-power",
    )
    return Group(Finding(accrual_error_sentence(each) or "", "Stopping accrual."), looks, worth)
