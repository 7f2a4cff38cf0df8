"""A rule whose default cannot hold the stated alpha."""

from collections.abc import Iterator

from reportgen._query import OWN_VERDICT, Query
from reportgen.analysis._comparison import Comparison
from reportgen.analysis._look import Look

_ALL_SPENT = Query(
    "alpha-all-spent",
    "The interim tests of the Haybittle-Peto rule use up all of the stated chance of a false claim, so no final test "
    "can keep to it.",
    "If the charter makes the final test at the nominal level, add 'adjust_final: false' to the rule for efficacy.",
    gravity=3,
    withholds=OWN_VERDICT,
    answerable=False,
)


def alpha_all_spent(each: Comparison, look: Look) -> Iterator[Query]:
    """As planned, or because more looks were held than were planned."""
    if each.has_own_rule and (each.plan.spends_all_alpha or _spent_by_looks_held(each, look)):
        yield _ALL_SPENT


def _spent_by_looks_held(each: Comparison, look: Look) -> bool:
    rule = each.plan.spec.efficacy
    if not (rule and rule.adjusts_by_default and each.can_be_tested and (monitor := each.monitoring)):
        return False
    interims = [held for held in monitor.looks if held.index <= look.index and not held.spec.final]
    return bool(interims) and (monitor.alpha_spent_by(interims[-1]) or 0.0) >= each.plan.alpha
