"""What may be said of a comparison. Every verdict on a page, and in results.json, is worded from its `Standing`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from reportgen.analysis._look import Look
from reportgen.analysis.monitoring._harm_rule import HarmMonitor
from reportgen.analysis.monitoring._monitor import Monitor
from reportgen.stats.multiplicity import Verdict
from reportgen.stats.sequential import Crossed
from reportgen.trial import Plan, family_alpha, is_named_for_testing

Claim = Literal["shown", "not_shown", "open", "nominal", "not_tested", "withheld"]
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
    is_named: bool = False  # it is primary, or the charter gave it a test or a rule for efficacy or futility
    is_covered: bool = False  # the charter tests it for its aim, or will
    is_watched: bool = False  # it is named, or has a rule for harm
    is_monitored: bool = False  # it has a stopping rule of its own, and the sizes to apply it
    is_over: bool = False  # it will not be tested again
    latest: Look | None = None  # its latest test; overrun is not one
    shown_at: int | None = None  # under a procedure; later than `look` if the alpha that it needed came later
    looks_in_vain: tuple[Look, ...] = ()  # those beyond the boundary for efficacy, where it may make no claim
    harm_rule: HarmRule | None = None
    harm_looks: tuple[Look, ...] = ()  # those at which the rule for harm was met
    # Each look at which the rule for efficacy and futility was crossed, on either side, as far as that counts.
    crossings: tuple[tuple[Look, Crossed], ...] = ()
    test: BoundaryTest | None = None  # the one that the claim or the alarm speaks of, if it is on the z scale

    @property
    def crosses_in_vain(self) -> bool:
        """Its latest test is beyond its own boundary for efficacy, and yet it may make no claim."""
        return self.is_named and any(look is self.latest for look in self.looks_in_vain)

    @property
    def meets_harm_rule(self) -> bool:
        """Now, or at any time before."""
        return self.harm_rule in ("crossed", "crossed_earlier")

    @property
    def is_harmful(self) -> bool:
        """A boundary for harm is crossed, or a rule for harm ever was."""
        return self.boundary == "harm" or self.meets_harm_rule

    @property
    def is_final(self) -> bool:
        """Its latest test was its final analysis."""
        return self.latest is not None and self.latest.spec.final

    @property
    def crossed(self) -> Crossed | None:
        """As `boundary`, but leaving aside a separate rule for harm."""
        return self.crossed_at(self.latest) if self.latest else None

    @property
    def crossed_earlier(self) -> list[tuple[Look, Crossed]]:
        return [(look, boundary) for look, boundary in self.crossings if look is not self.latest]

    @property
    def rests_on_earlier_data(self) -> bool:
        """It is shown, though the data of its latest test alone would not show it."""
        return self.claim == "shown" and self.look is not self.latest and self.crossed != "efficacy"

    def withheld(self) -> "Standing":
        """With its place in the charter, and nothing that its data say."""
        return Standing(
            "withheld",
            self.aim,
            look=self.latest or self.look,
            is_named=self.is_named,
            is_covered=self.is_covered,
            is_watched=self.is_watched,
            is_monitored=self.is_monitored,
            is_over=self.is_over,
            latest=self.latest,
        )

    def crossed_at(self, look: Look) -> Crossed | None:
        return _crossed_at(look, self.crossings)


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
    untested = Standing(
        "not_tested",
        aim_of(plan),
        is_named=is_named,
        is_covered=is_covered,
        is_watched=is_named or plan.spec.harm is not None,
        is_over=trial_has_ended or any(look.spec.final or look.spec.dropped for look in looks),
    )
    if not tested:
        return _before_any_test(untested, plan, now, harm, can_be_tested=can_be_tested) if now.analysed else untested

    # A rule that an endpoint merely inherits is no boundary.
    own_monitor = monitor if is_named else None
    may_claim = verdict.rejected if verdict else is_covered
    crossings = _crossings(own_monitor, may_claim=may_claim)
    last, harm_rule = tested[-1], _harm_rule(harm)
    crossed = _crossed_at(last, crossings)
    passes = verdict.rejected if verdict else _passes_alone(plan, last, own_monitor, crossed)

    claim: Claim = "nominal"
    if is_covered:
        was_tested = crossed is not None or _was_put_to_a_test(plan, last, own_monitor, verdict)
        claim = _claim(passes=passes, can_be_tested=can_be_tested, is_over=untested.is_over, was_tested=was_tested)

    shown_at = verdict.rejected_at if verdict else None
    deciding = _deciding_look(tested, crossings, shown_at) if shown_at else last
    if harm and (harm_rule == "crossed" or not is_covered):
        test = _against_harm_rule(harm)
    else:
        test = _against_boundary(own_monitor, deciding, _crossed_at(deciding, crossings) or "efficacy")

    level = family_alpha(whole)
    return replace(
        untested,
        claim=claim,
        boundary="harm" if harm_rule == "crossed" else crossed,
        look=now if claim == "nominal" else deciding,
        worse=now.p_worse is not None and now.p_worse <= level,
        better=now.p_one_sided is not None and now.p_one_sided <= level,
        is_monitored=own_monitor is not None and plan.has_rule,
        latest=last,
        shown_at=shown_at,
        looks_in_vain=() if may_claim else _beyond_efficacy(monitor),
        harm_rule=harm_rule,
        harm_looks=tuple(reading.look for reading in harm.readings if reading.crossed) if harm else (),
        crossings=crossings,
        test=test,
    )


def _before_any_test(
    untested: Standing, plan: Plan, now: Look, harm: HarmMonitor | None, *, can_be_tested: bool
) -> Standing:
    """It has had only reviews, or data that came in after the trial stopped at one."""
    claim: Claim = "nominal"
    if untested.is_covered:
        claim = _claim(passes=False, can_be_tested=can_be_tested, is_over=untested.is_over, was_tested=False)
    level, harm_rule = family_alpha(plan.study.whole), _harm_rule(harm)
    return replace(
        untested,
        claim=claim,
        boundary="harm" if harm_rule == "crossed" else None,
        look=now,
        worse=now.p_worse is not None and now.p_worse <= level,
        better=now.p_one_sided is not None and now.p_one_sided <= level,
        harm_rule=harm_rule,
        harm_looks=tuple(reading.look for reading in harm.readings if reading.crossed) if harm else (),
        test=_against_harm_rule(harm) if harm else None,
    )


def _claim(*, passes: bool, can_be_tested: bool, is_over: bool, was_tested: bool) -> Claim:
    """Of a comparison that the charter tests."""
    if passes:
        return "shown"
    if not can_be_tested:
        return "not_tested"
    if not is_over:
        return "open"
    return "not_shown" if was_tested else "nominal"


def _crossed_at(look: Look, crossings: Sequence[tuple[Look, Crossed]]) -> Crossed | None:
    return next((boundary for crossed, boundary in crossings if crossed is look), None)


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


def _beyond_efficacy(monitor: Monitor | None) -> tuple[Look, ...]:
    if monitor is None:
        return ()
    return tuple(look for look in monitor.looks if monitor.crossed(look) == "efficacy")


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


def _passes_alone(plan: Plan, last: Look, monitor: Monitor | None, crossed: Crossed | None) -> bool:
    """With no procedure. A rule that lacks its sizes cannot be applied; with no rule, only a final look is a test."""
    if monitor:
        return crossed == "efficacy"
    if plan.has_rule or not last.spec.final:
        return False
    return last.p_one_sided is not None and last.p_one_sided <= plan.alpha / plan.sides


def _was_put_to_a_test(plan: Plan, last: Look, monitor: Monitor | None, verdict: Verdict | None) -> bool:
    """A trial that ends before any look could have shown its aim has failed no test."""
    if monitor:
        return last.spec.final or any(monitor.bound(look, "efficacy") is not None for look in monitor.looks)
    return last.spec.final and (verdict is not None or not plan.has_rule)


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


def _against_boundary(monitor: Monitor | None, look: Look, boundary: Crossed) -> BoundaryTest | None:
    if monitor is None or look.tested_z is None:
        return None
    bound = monitor.z_bound(look, boundary)
    return None if bound is None else BoundaryTest(look, boundary, look.tested_z, bound)
