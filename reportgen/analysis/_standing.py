"""What may be said of a comparison. Every verdict on a page, and in results.json, is worded from its `Standing`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from reportgen.analysis._look import Look
from reportgen.analysis.monitoring._harm_rule import HarmMonitor
from reportgen.analysis.monitoring._monitor import Monitor
from reportgen.stats.multiplicity import Verdict
from reportgen.stats.sequential import Crossed
from reportgen.trial import Plan, family_alpha, is_named_for_testing

Claim = Literal["shown", "not_shown", "open", "nominal", "not_tested"]
Aim = Literal["benefit", "non_inferiority", "beyond_margin"]
HarmRule = Literal["crossed", "crossed_earlier", "not_crossed", "not_applied"]


@dataclass(frozen=True)
class BoundaryTest:
    """A statistic and one boundary, with the look that both belong to, and whose estimate goes beside them."""

    look: Look
    boundary: Crossed
    z: float
    bound: float


@dataclass(frozen=True)
class Standing:
    """The first five are published, and docs/results.md defines them. The rest say how they came about."""

    claim: Claim
    aim: Aim
    boundary: Crossed | None = None  # at the latest test
    look: Look | None = None
    worse: bool = False

    better: bool = False  # it would pass if it were the trial's only test
    is_covered: bool = False  # the charter tests it for its aim, or will
    is_watched: bool = False  # the charter gave it a boundary, for any reason
    is_over: bool = False  # it will not be tested again
    shown_at: int | None = None  # a later look than `look`, if the alpha that it needed came later
    harm_rule: HarmRule | None = None
    # Each look at which the rule for efficacy and futility was crossed, on either side, as far as that counts.
    crossings: tuple[tuple[Look, Crossed], ...] = ()
    test: BoundaryTest | None = None  # the one that the claim or the alarm speaks of, if it is on the z scale

    @property
    def is_harmful(self) -> bool:
        """A boundary for harm is crossed, or a rule for harm ever was."""
        return self.boundary == "harm" or self.harm_rule == "crossed_earlier"

    def crossed_at(self, look: Look) -> Crossed | None:
        return next((boundary for crossed, boundary in self.crossings if crossed is look), None)


def aim_of(plan: Plan) -> Aim:
    if plan.scale.no_effect > 0:
        return "non_inferiority"
    if plan.scale.no_effect < 0:
        return "beyond_margin"
    return "benefit"


def standing_of(
    plan: Plan,
    looks: Sequence[Look],
    monitor: Monitor | None,
    harm: HarmMonitor | None,
    verdict: Verdict | None,
    *,
    can_be_tested: bool,
    trial_has_ended: bool,
) -> Standing:
    """`looks` are all of the comparison's, with any overrun. `verdict` is that of the charter's procedure."""
    whole, now = plan.study.whole, looks[-1]
    tested = [look for look in looks if look.is_tested]
    is_named = verdict is not None or is_named_for_testing(whole, plan.study.question)
    is_covered = is_named if whole.design.multiplicity is None else verdict is not None
    is_watched = is_named or plan.spec.harm is not None
    is_over = trial_has_ended or any(look.spec.final or look.spec.dropped for look in looks)
    if not tested:
        return Standing("not_tested", aim_of(plan), is_covered=is_covered, is_watched=is_watched, is_over=is_over)

    # A rule that an endpoint merely inherits is no boundary.
    own_monitor = monitor if is_named else None
    crossings = _crossings(own_monitor, may_claim=verdict.rejected if verdict else is_covered)
    last, harm_rule = tested[-1], _harm_rule(harm)
    crossed = next((boundary for look, boundary in crossings if look is last), None)

    claim: Claim
    if not is_covered:
        claim = "nominal"
    elif verdict:
        claim = _claim_under_procedure(verdict, can_be_tested=can_be_tested, is_over=is_over)
    else:
        claim = _claim_alone(plan, last, own_monitor, crossed, is_over=is_over)

    look, shown_at = last, None
    if claim == "nominal":
        look = now
    elif verdict and verdict.rejected_at:
        look, shown_at = _deciding_look(tested, crossings, verdict.rejected_at), verdict.rejected_at
    elif claim == "shown":
        shown_at = last.number

    if harm and (harm_rule == "crossed" or not is_covered):
        test = _against_harm_rule(harm)
    else:
        test = _against_boundary(own_monitor, look if look.is_tested else last, crossings)

    level = family_alpha(whole)
    return Standing(
        claim,
        aim_of(plan),
        boundary="harm" if harm_rule == "crossed" else crossed,
        look=look,
        worse=now.p_worse is not None and now.p_worse <= level,
        better=now.p_one_sided is not None and now.p_one_sided <= level,
        is_covered=is_covered,
        is_watched=is_watched,
        is_over=is_over,
        shown_at=shown_at,
        harm_rule=harm_rule,
        crossings=crossings,
        test=test,
    )


def _crossings(monitor: Monitor | None, *, may_claim: bool) -> tuple[tuple[Look, Crossed], ...]:
    if monitor is None:
        return ()
    found = []
    for look in monitor.looks:
        boundary = monitor.crossed(look)
        if boundary == "efficacy" and not may_claim:
            continue
        # At the end the two boundaries meet, and futility says only that the test is failed.
        if boundary == "futility" and look.spec.final:
            continue
        if boundary:
            found.append((look, boundary))
    return tuple(found)


def _harm_rule(harm: HarmMonitor | None) -> HarmRule | None:
    if harm is None:
        return None
    last = harm.last
    if last.crossed:
        return "crossed"
    if harm.ever_crossed:
        return "crossed_earlier"
    if last.split or (last.z is not None and last.bound is not None):
        return "not_crossed"
    return "not_applied"


def _claim_under_procedure(verdict: Verdict, *, can_be_tested: bool, is_over: bool) -> Claim:
    if verdict.rejected:
        return "shown"
    if not can_be_tested:
        return "not_tested"
    return "not_shown" if is_over else "open"


def _claim_alone(plan: Plan, last: Look, monitor: Monitor | None, crossed: Crossed | None, *, is_over: bool) -> Claim:
    if crossed == "efficacy":
        return "shown"
    if not is_over:
        return "open"
    if monitor:
        had_a_test = any(monitor.bound(look, "efficacy") is not None for look in monitor.looks)
        return "not_shown" if last.spec.final or had_a_test or crossed else "nominal"
    # A rule that lacks its sizes cannot be applied, and with no rule only a final look is a test.
    if plan.has_rule or not last.spec.final:
        return "nominal"
    if last.p_one_sided is not None and last.p_one_sided <= plan.alpha / plan.sides:
        return "shown"
    return "not_shown"


def _deciding_look(tested: Sequence[Look], crossings: Sequence[tuple[Look, Crossed]], rejected_at: int) -> Look:
    """The look whose data reject the hypothesis. The alpha to do so may have come later."""
    for look, boundary in crossings:
        if boundary == "efficacy" and look.number <= rejected_at:
            return look
    return [look for look in tested if look.number <= rejected_at][-1]


def _against_harm_rule(harm: HarmMonitor) -> BoundaryTest | None:
    last = harm.last
    if last.z is None or last.bound is None:
        return None
    return BoundaryTest(last.look, "harm", last.z, last.bound)


def _against_boundary(
    monitor: Monitor | None, look: Look, crossings: Sequence[tuple[Look, Crossed]]
) -> BoundaryTest | None:
    if monitor is None or look.z is None:
        return None
    boundary: Crossed = next((boundary for crossed, boundary in crossings if crossed is look), "efficacy")
    bound = monitor.z_bound(look, boundary)
    return None if bound is None else BoundaryTest(look, boundary, look.z, bound)
