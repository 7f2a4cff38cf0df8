"""The tests held, against those that were planned."""

from collections.abc import Iterator

from reportgen._query import OWN_VERDICT, Query
from reportgen.analysis._comparison import Comparison
from reportgen.analysis._look import Look
from reportgen.trial import lender_of

_OFF_PLAN = Query(
    "test-off-plan",
    "This look is taken as a test, but its size is far from the one planned for that test, and the stopping rule does "
    "not allow for that. It may have been a review with no test.",
    "If the meeting had no test, mark it 'review: full' or 'review: safety'. If an earlier test was held, add it, "
    "with 'result: unknown' if need be.",
    gravity=3,
    withholds=OWN_VERDICT,
)
_MISSING = Query(
    "tests-missing",
    "Some planned interim tests are not recorded. If they were held, they spent some of the error, and the final "
    "test would come out otherwise.",
    "Add each test that was held as a look, with its 'size' and 'result: unknown' if need be. That a test was never "
    "held is a reason to give.",
    gravity=3,
    withholds=OWN_VERDICT,
)


def against_the_tests_planned(each: Comparison, look: Look) -> Iterator[Query]:
    if not (look.is_tested and look.analysed and each.has_own_rule and each.monitoring) or each.plan.is_open_ended:
        return
    if _is_off_plan(each, look):
        yield _OFF_PLAN
    held = sum(not spec.review for spec in each.whole.looks[: look.number])
    is_short = look.spec.final and held < len(each.plan.spec.timing)
    if is_short and each.can_be_tested and each.monitoring.turns_on_missing_tests():
        yield _MISSING


def _is_off_plan(each: Comparison, look: Look) -> bool:
    """At under half or over twice its planned size, by a rule that does not spend."""
    plan, monitor = each.plan, each.monitoring
    if monitor is None or not plan.size or look.held_at is None or lender_of(each.whole, each.question.endpoint):
        return False
    timing, rules = plan.spec.timing, {"efficacy": plan.spec.efficacy}
    if not look.spec.final:
        if look.turn >= len(timing) - 1:  # an extra test has no planned size
            return False
        rules["futility"] = plan.spec.futility
    planned = plan.size * timing[-1 if look.spec.final else look.turn]
    applies = any(
        rule and rule.rule != "spending" and monitor.bound(look, kind) is not None for kind, rule in rules.items()
    )
    return applies and not planned / 2 <= look.held_at <= 2 * planned
