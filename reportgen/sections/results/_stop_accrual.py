"""Whether the rule for stopping accrual is met at a look."""

from reportgen.analysis import Comparison, accrual_finding
from reportgen.blocks import format as fmt
from reportgen.sections._words import level_name

_NOT_APPLIED = {
    "none_awaited": "no outcome is recorded as awaited",
    "all_enrolled": "the planned patients are all enrolled",
    "no_statistic": "the data do not yet give a chance of success",
}


def accrual_rule_sentence(each: Comparison) -> str:
    """Empty at a review or the final analysis, and where a boundary is crossed."""
    if (rule := each.plan.spec.stop_accrual) is None or (found := accrual_finding(each)) is None:
        return ""
    if found.not_applied or found.chance is None:
        return f"The rule for stopping accrual is not applied: {_NOT_APPLIED[found.not_applied or 'no_statistic']}."
    text = (
        f"The charter's rule for stopping accrual is {'met' if found.is_met else 'not met'}: the chance of success "
        f"with those enrolled is {fmt.percent(found.chance)}, and the rule asks for {level_name(rule.probability)}."
    )
    return f"{text} No claim can be made until their outcomes are in and tested." if found.is_met else text
