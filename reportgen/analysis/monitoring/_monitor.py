"""What can be asked of the looks held against a stopping rule, whether the rule is on the z scale or in counts."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self, get_args

from numpy.typing import ArrayLike

from reportgen.analysis._information import Information
from reportgen.analysis._look import Look
from reportgen.stats import Array, check
from reportgen.stats.sequential import Crossed
from reportgen.trial import Plan


@dataclass(frozen=True)
class Adjusted:
    """Inference that allows for the looks. Where the data give no nominal estimate, they give no adjusted one."""

    p_one_sided: float
    median_unbiased: float | None
    interval: tuple[float, float]


@dataclass(frozen=True)
class SplitToCome:
    """Of the `remaining` events, those `needed` on the side of benefit. `null` is that side's share at the null."""

    null: float
    final_size: int
    needed: int
    remaining: int


@dataclass(frozen=True, repr=False)
class Monitor(ABC):
    """A comparison's looks against its stopping rule. Effects are on the internal scale.

    `looks` are the tests held. The `untested`, which are reviews and any overrun, meet no boundary.
    """

    plan: Plan
    looks: tuple[Look, ...]
    untested: tuple[Look, ...] = field(default=(), kw_only=True)

    def crossed(self, look: Look) -> Crossed | None:
        """The boundary that a look crossed.

        Args:
            look: One of `analysis.looks`, such as `analysis.now`.

        Returns:
            "efficacy", "futility" or "harm". None if it crossed none, has no statistic, or is a review or an overrun.

        Raises:
            ValueError: If the look is not one of this comparison's.

        Example:
            >>> analysis = reportgen.analyse("params/cgd.yaml", look=1)
            >>> print(analysis.monitoring.crossed(analysis.now))
            None
        """
        self._check_look(look)
        return self._crossed(look) if look.is_tested and not look.is_unknown else None

    def bound(self, look: Look, kind: str) -> float | None:
        """The least extreme result that stops the trial at a look, for one reason.

        Args:
            look: One of `analysis.looks`, such as `analysis.now`.
            kind: "efficacy", "futility" or "harm".

        Returns:
            A value of z or, under a rule in counts, a number of events on treatment. None if the look has no such
            boundary. A rule under `design.harm` is apart from these, and is not given here.

        Raises:
            ValueError: If the kind is unknown, or the look is not one of this comparison's.

        Example:
            >>> analysis = reportgen.analyse("params/cgd.yaml", look=1)
            >>> analysis.monitoring.bound(analysis.now, "efficacy") > analysis.now.z
            True
        """
        self._check_look(look)
        check.one_of("kind", kind, get_args(Crossed))
        return self._bound(look, kind) if look.is_tested else None

    def conditional_power(self, effects: ArrayLike) -> list[float]:
        """The chance of success at a later look, if the rest of the data follow each effect.

        After an overrun, it is as it stood at the look where the trial stopped.

        Args:
            effects: Any sequence of effects on the internal scale, where zero is the null value and larger is better.

        Returns:
            A chance for each effect.

        Raises:
            ValueError: If the effects are not numbers; or with the reason why there is no conditional power, as at
                the final analysis, with no maximum size, or with no test statistic.

        Example:
            >>> analysis = reportgen.analyse("params/cgd.yaml", look=1)
            >>> at_null, at_half = analysis.monitoring.conditional_power([0, analysis.plan.scale.internal(0.5)])
            >>> at_null < at_half
            True
        """
        assumed = check.numbers("effects", effects)
        if reason := self._why_no_conditional_power():
            raise ValueError(f"there is no conditional power, since {reason}")
        return self._conditional_power(assumed).tolist() if assumed.size else []

    @cached_property
    def adjusted(self) -> Adjusted | None:
        """Inference that allows for the looks, by the stage-wise ordering, had the trial ended at its last test.

        Returns:
            `p_one_sided`, the `median_unbiased` estimate and its 95% `interval`, on the internal scale. The estimate
            is None where there is no nominal one. The whole is None with no test statistic, or no alpha.

        Example:
            >>> analysis = reportgen.analyse("params/cgd.yaml")
            >>> low, high = analysis.monitoring.adjusted.interval
            >>> low < analysis.monitoring.adjusted.median_unbiased < high
            True
        """
        found = self._stagewise_inference()
        if found and self.last.estimate is None:
            return replace(found, median_unbiased=None)
        return found

    @property
    def last(self) -> Look:
        return self.looks[-1]

    @cached_property
    def information(self) -> Information:
        return Information(self.plan, self.last)

    def at(self, look: Look) -> Self:
        """As it stood at an earlier look."""
        return replace(self, looks=(*self.looks[: look.turn], look), untested=())

    @property
    def has_future(self) -> bool:
        return not (self.last.spec.final or self.last.spec.dropped)

    @property
    def crossed_earlier(self) -> list[tuple[Look, Crossed]]:
        return [(look, kind) for look in self.looks[:-1] if (kind := self.crossed(look))]

    @property
    def overruled(self) -> list[tuple[Look, Crossed]]:
        """The boundaries that should have ended the trial and did not. They are left out of the ordering."""
        futility = self.plan.spec.futility
        is_binding = futility is not None and futility.binding
        return [(look, kind) for look, kind in self.crossed_earlier if is_binding or kind != "futility"]

    @property
    def out_of_turn(self) -> int | None:
        """Under a rule that goes by number: the planned look that the last is nearest to, if that is another."""
        rules = (self.plan.spec.efficacy, self.plan.spec.futility)
        if self.last.spec.final or not any(rule.goes_by_number for rule in rules if rule):
            return None
        gaps = self._gaps_from_planned_looks()
        nearest = gaps.index(min(gaps))
        return None if nearest == self.last.turn else nearest + 1

    @property
    def has_conditional_power(self) -> bool:
        return self._why_no_conditional_power() is None

    @property
    def assumed_effects(self) -> dict[str, float | None]:
        """Those at which conditional power is given."""
        return {"null": 0.0, "alternative": self.plan.alternative, "trend": self.last.effect_where(0)}

    def powers(self) -> dict[str, float | None]:
        """Conditional power under each assumed effect; None where there is none."""
        return dict(self._powers)

    @cached_property
    def _powers(self) -> dict[str, float | None]:
        powers: dict[str, float | None] = dict.fromkeys(self.assumed_effects)
        if self.has_conditional_power:
            known = {name: effect for name, effect in self.assumed_effects.items() if effect is not None}
            powers.update(zip(known, self.conditional_power(list(known.values())), strict=True))
        return powers

    @abstractmethod
    def power_curve(self, effects: list[float]) -> list[float] | None:
        """The conditional power that a predictive probability averages, if there is a test still to pass."""

    @property
    @abstractmethod
    def alpha_attained(self) -> float:
        """The type I error with the looks as they were held."""

    # These have an answer only on the z scale.

    def z_bound(self, look: Look, kind: str) -> float | None:
        """As `bound`, if the monitored statistic is z."""
        return None

    def effect_at(self, look: Look, kind: str) -> float | None:
        """The estimate that would just reach a boundary."""
        return None

    def alpha_spent_by(self, look: Look) -> float | None:
        """Over both sides, if there are two."""
        return None

    @property
    def has_repeated_intervals(self) -> bool:
        return False

    def repeated_interval(self, look: Look) -> tuple[float, float] | None:
        """The effects that the look's boundary for efficacy would not reject."""
        bound = self.z_bound(look, "efficacy")
        return None if bound is None else look.effects_between(bound, -bound)

    def critical_z(self, size: float | None = None) -> float | None:
        """The z that passes the final test: as planned, or were it held at this size. None if no z does."""
        return None

    def sequential_p_values(self) -> list[float]:
        """For each look, the least alpha at which the hypothesis would have been rejected by then."""
        return p_values_of_final_test(self.looks)

    # These have an answer only in counts.

    @property
    def successes_still_needed(self) -> int | None:
        """Among the patients or events still to come, to pass the final test."""
        return None

    def split_to_come(self) -> SplitToCome | None:
        """What the final test needs, if it is of the split of events."""
        return None

    def _check_look(self, look: Look) -> None:
        """The same look from another call of `analyse` will do."""
        check.instance("look", look, Look)
        own = (*self.looks, *self.untested)
        if look not in own and not any(look.has_result_of(other) for other in own):
            raise ValueError(
                f"look must be one of this comparison's, up to look {max(each.number for each in own)}, "
                "but is a later one, or one of another trial or comparison"
            )

    def _why_no_conditional_power(self) -> str | None:
        if self.last.spec.final:
            return "the final analysis has been held"
        if self.last.spec.dropped:
            return "the arm was dropped"
        if self.last.is_unknown:
            return "the result of the last look is not known"
        if self.information.unknown:
            return "it is not known how much information is still to come"
        return None

    def _never_held(self, planned: Sequence[float], held: Sequence[float]) -> list[float]:
        """The planned interim tests before the last of those held, once each other has stood in for its nearest."""
        left = list(planned[:-1])
        for place in held[:-1]:
            if gaps := [abs(each - place) for each in left]:
                del left[gaps.index(min(gaps))]
        return [each for each in left if each < held[-1]]

    @abstractmethod
    def turns_on_missing_tests(self) -> bool:
        """Whether the final test would come out otherwise, had the planned tests that are missing been held."""

    @abstractmethod
    def _crossed(self, look: Look) -> Crossed | None: ...

    @abstractmethod
    def _bound(self, look: Look, kind: str) -> float | None: ...

    @abstractmethod
    def _conditional_power(self, effects: Array) -> Array: ...

    @abstractmethod
    def _stagewise_inference(self) -> Adjusted | None: ...

    @abstractmethod
    def _gaps_from_planned_looks(self) -> list[float]:
        """How far the last look is from each that was planned."""


def p_values_of_final_test(looks: Sequence[Look]) -> list[float]:
    """Sequential p-values where only the final analysis can reject."""
    return [look.p_one_sided if look.spec.final and look.p_one_sided is not None else 1.0 for look in looks]
