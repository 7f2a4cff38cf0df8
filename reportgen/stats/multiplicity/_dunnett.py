"""One boundary for several arms that share a control (Dunnett 1955; Magirr, Jaki and Whitehead 2012).

Each z is a weighted sum of the control's Brownian path and the arm's own. Given the control's path the arms are
independent, so one arm's recursion serves for all. The control's paths would multiply from look to look; those that
end at the same point, and left an arm about the same chance of having crossed, are merged. Two looks need no merging.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, lru_cache

import numpy as np
from scipy.special import ndtr, ndtri

from reportgen.errors import DesignError
from reportgen.stats import _checks as check
from reportgen.stats._numerics import Array, NoRootError, floats, normal_density, rising_root
from reportgen.stats.multiplicity._graph import check_follows_alpha, checked_looks, least_alpha
from reportgen.stats.sequential._boundaries import Boundaries
from reportgen.stats.sequential._design import Design, Moments, solve_design
from reportgen.stats.sequential._rules import Fixed, HaybittlePeto, Rule, Setting, StoppingRule, Unified
from reportgen.stats.sequential._solve import Schedule, Side, probit

_GROUPS = 40  # of the control's paths that end at one point
_LOWEST, _HIGHEST = -5.5, 9.5  # standard deviations
_FAR = 7.5  # past this z the arms hardly ever cross together, and their chances are added
_LEAST_GROWTH = 1.01  # closer looks are taken to be this far apart, which can only overstate the error
_LEAST_CORRELATION = 1e-8  # the grid is in units of the shared part
_MOST_ARMS, _MOST_LOOKS, _MOST_UNEVEN = 50, 20, 10


def shared_boundary(arms: int, correlation: float, fractions: Array, z: Array, spent: Array) -> tuple[Array, Array]:
    """The boundary, and the familywise error by each look. Where `z` is NaN it brings that error up to `spent`."""
    z, errors = z.copy(), np.zeros(len(z))
    looks = np.flatnonzero(z != math.inf).tolist()
    growth = np.maximum(fractions[looks][1:] / fractions[looks][:-1], _LEAST_GROWTH)
    spreads = [1.0, *np.sqrt(1 - 1 / growth).tolist(), 1.0]
    paths = _Paths(np.zeros(1), np.zeros(1), np.ones((1, 1)), np.zeros((1, 1)), np.ones((1, 1, 1)))
    for place, look in enumerate(looks):
        step = _Step(paths, arms, correlation, spreads[place], min(spreads[place : place + 2]))
        if math.isnan(z[look]):
            left = spent[look] - errors.sum()
            errors[look] = left if left > 1e-10 * errors.sum() else 0.0
            z[look] = step.bound_for(errors[look])
        else:
            errors[look] = step.error(z[look])
        if look != looks[-1]:
            paths = step.survivors(z[look])
    return z, errors.cumsum()


@dataclass(frozen=True)
class _Paths:
    """After a look. The axes are the control's value, the group of its paths, and an arm's own value.

    For each value and group: its `chance`, an arm's chance of having `crossed`, and where the rest of its `mass` is.
    """

    control: Array
    own: Array
    chance: Array
    crossed: Array
    mass: Array


class _Step:
    """On to the next look. `spread` is the sd of a standardised path's step; the grids must resolve `finest`."""

    def __init__(self, before: _Paths, arms: int, correlation: float, spread: float, finest: float) -> None:
        self.before, self.arms, self.spread, self.finest = before, arms, spread, finest
        self.shared, self.apart = math.sqrt(correlation), math.sqrt(1 - correlation)
        self.kept = math.sqrt(1 - spread * spread)
        spacing = finest * min(0.9, 1.2 * self.apart / self.shared / math.sqrt(1 + math.log(arms)), 0.4 / finest)
        self.control = np.arange(_LOWEST, _HIGHEST, spacing)
        self.moves = self._kernel(before.control, self.control) * spacing
        self.live = live = before.chance > 1e-30
        self.mass, self.left = before.mass[live], np.maximum(1 - before.crossed[live], 1e-12)[:, None]
        self.none_yet = before.chance[live][:, None] * self.left**arms * self.moves[np.nonzero(live)[0]]

    def _kernel(self, start: Array, end: Array) -> Array:
        return normal_density(np.clip((end - self.kept * start[:, None]) / self.spread, -15, 15)) / self.spread

    def _limits(self, bound: float) -> Array:
        """The bound on an arm's own value, at each value of the control."""
        return (min(bound, 100.0) - self.shared * self.control) / self.apart

    def _one_crosses(self, bound: float) -> Array:
        distance = (self.kept * self.before.own[:, None] - self._limits(bound)) / self.spread
        return self.mass @ ndtr(np.maximum(distance, -15))

    def error(self, bound: float) -> float:
        """The chance that the first crossing by any arm is here."""
        if bound > _FAR:
            return self.arms * float(ndtr(-bound))
        one = np.clip(self._one_crosses(bound) / self.left, 0.0, 1 - 1e-15)
        return float(-np.vdot(self.none_yet, np.expm1(self.arms * np.log1p(-one))))

    def bound_for(self, error: float) -> float:
        if (added := -float(ndtri(error / self.arms))) > _FAR:
            return added

        def excess(bound: float) -> float:
            return -added - float(ndtri(max(self.error(min(bound, _FAR)) / self.arms, 1e-300)))

        try:
            return rising_root(excess, added, 0.4, tolerance=1e-7, doublings=5)
        except NoRootError:
            return added

    def survivors(self, bound: float) -> _Paths:
        before, spacing = self.before, self.finest / 2
        own = np.arange(_LOWEST, _HIGHEST, spacing)
        # A path is shared between the two nearest groups, so that the result is continuous in the bounds.
        place = np.cbrt(np.clip(before.crossed, 0, 1)) * (_GROUPS - 1)
        shares = np.maximum(1 - np.abs(place[:, None, :] - np.arange(_GROUPS)[:, None]), 0) * before.chance[:, None, :]
        shares = shares[:, shares.any(axis=(0, 2))]
        chance = self.moves.T @ shares.sum(axis=2)
        total = np.maximum(chance, 1e-200)
        crossed = self.moves.T @ (shares @ before.crossed[:, :, None])[:, :, 0] / total
        mass = np.tensordot(self.moves, shares @ before.mass, (0, 0)) / total[:, :, None]
        limits = self._limits(bound)[:, None]
        crossed += (mass @ ndtr((self.kept * before.own - limits) / self.spread)[:, :, None])[:, :, 0]
        mass = np.tensordot(mass, self._kernel(before.own, own) * spacing, 1)
        mass *= np.interp((limits - own) / spacing, *_share_below())[:, None, :]
        return _Paths(self.control, own, chance, crossed, mass)


@cache
def _share_below() -> tuple[Array, Array]:
    """A node's weight in an integral that ends so many nodes above it: the area under a tapered sinc."""
    distance = np.linspace(-14, 14, 8401)
    height = np.sinc(distance) * np.exp(-0.08 * distance**2)
    area = np.r_[0.0, np.cumsum(height[1:] + height[:-1])]
    return distance, area / area[-1]


@lru_cache(maxsize=1024)
def _solved(arms: int, correlation: float, *columns: bytes) -> tuple[Array, Array]:
    return shared_boundary(arms, correlation, *(np.frombuffer(column) for column in columns))


@dataclass(frozen=True)
class _Family:
    """The efficacy boundary of all the arms, at a one-sided familywise `alpha`.

    `earlier` has the correlation that set the boundary at each of the first looks, where it has changed since.
    """

    arms: int
    correlation: float
    timing: Sequence[float]
    efficacy: Rule | None
    alpha: float
    earlier: tuple[float, ...] = ()

    def with_correlations(self, by_look: Sequence[float]) -> "_Family":
        """The last also holds for the looks to come."""
        *earlier, latest = by_look
        while earlier and earlier[-1] == latest:
            earlier.pop()
        return replace(self, correlation=latest, earlier=tuple(earlier))

    def solve(self, fractions: Array, side: Side) -> tuple[Array, Array]:
        """Remembered, since every arm asks the same."""
        z, errors = _solved(self.arms, self.correlation, fractions.tobytes(), side.z.tobytes(), side.spent.tobytes())
        return z.copy(), errors.copy()

    @cached_property
    def critical(self) -> float:
        """With no interim look."""
        return float(self.solve(np.ones(1), Side(floats(math.nan), floats(self.alpha)))[0][0])

    def _side(self, schedule: Schedule, spent: Array | None = None) -> Side:
        side = schedule.side(self.efficacy, Setting(True, 1.0, math.nan, self.critical), self.alpha, spent)
        return replace(side, z=np.maximum(side.z, self.critical))  # a Haybittle-Peto z may be too low for so many arms

    @cached_property
    def planned(self) -> tuple[Array, Array]:
        times, rule = floats(self.timing), self.efficacy
        side = self._side(Schedule(times, list(range(1, len(times) + 1)), closes=True))
        if not isinstance(rule, Unified):
            return self.solve(times, side)

        def ending(final: float) -> tuple[Array, Array]:
            return self.solve(times, replace(side, z=np.where(np.isnan(side.z), final * times**power, side.z)))

        power, wanted = 0.5 - rule.shape, probit(self.alpha)
        return ending(rising_root(lambda final: wanted - probit(ending(final)[1][-1]), self.critical, 0.3, 1e-8))

    def at(self, schedule: Schedule) -> Array:
        spent = None
        if isinstance(self.efficacy, Unified):
            spent = np.interp(schedule.spending_times, [0.0, *self.timing], [0.0, *self.planned[1]])
        side = self._side(schedule, spent)
        # An interim look at which the least fraction has not moved has nothing to spend.
        idle = np.r_[False, schedule.fractions[1:] < schedule.fractions[:-1] * (1 + 1e-5)] & np.isnan(side.z)
        if schedule.closes:
            idle[-1] = False
        z = np.where(idle, math.inf, side.z)
        if self.earlier:
            was_met = np.array(schedule.numbers) <= len(self.earlier)
            z = np.where(was_met, self.with_correlations(self.earlier).at(schedule), z)
        return self.solve(schedule.fractions, replace(side, z=z))[0]

    @property
    def alpha_for_one(self) -> float:
        z = self.planned[0]
        none = np.full(len(z), -math.inf)
        return Boundaries(floats(self.timing), z, none, none).power_at(0.0)


@dataclass(frozen=True)
class DunnettDesign(Design):
    """One arm's comparison with control, under the boundary that all the arms share. Made by `dunnett_design`.

    `alpha` is familywise. Power, information and inflation are those of the one comparison, and its `rule` has the
    planned boundary as fixed values.

    Example:
        >>> from reportgen.stats.sequential import Spending
        >>> doses = dunnett_design(StoppingRule([0.5, 1], Spending()), alternative=0.3, arms=2)
        >>> round(doses.alpha, 3), round(doses.alpha_for_one, 4)
        (0.025, 0.0135)
    """

    _family: _Family = field(kw_only=True)
    _planned: _Family = field(kw_only=True)  # as if every arm had the same controls
    _missed: tuple[tuple[int, float], ...] = field(default=(), kw_only=True)

    @cached_property
    def alpha(self) -> float:
        """The chance that any arm crosses when none has an effect. The errors of two sides are added."""
        return replace(self, _family=self._planned).alpha_by_look(self.boundaries)[-1]

    @cached_property
    def alpha_for_one(self) -> float:
        """The chance that a given arm with no effect crosses the planned efficacy boundary."""
        return self._family.alpha_for_one

    def p_values(self, fractions: Sequence[float], z: Sequence[float | None], *, final: bool) -> tuple[float, float]:
        """An arm's sequential and adjusted p-values, one-sided, from its z at each look.

        Args:
            fractions: The information at each look held, as a fraction of the planned maximum.
            z: The statistic at each look, which is positive for benefit; None at a look with no test.
            final: Whether the last of these looks is the final analysis, which spends all the error left.

        Returns:
            The sequential p-value and the adjusted one. The second is the least familywise alpha at which the arm would
            have crossed, and the first is `alpha_for_one` at that alpha. Under an efficacy rule, both are 1 where no
            familywise alpha below a half would do.

        Example:
            >>> from reportgen.stats.sequential import Spending
            >>> doses = dunnett_design(StoppingRule([0.5, 1], Spending()), alternative=0.3, arms=2)
            >>> [round(p, 3) for p in doses.p_values([0.5, 1], [1.5, 2.4], final=True)]
            [0.008, 0.016]
        """
        fractions, z = checked_looks(fractions, z)
        held = [(look, value) for look, value in enumerate(z) if value is not None and fractions[look] > 0]
        if self._family.efficacy is None:
            held = [(look, value) for look, value in held if final and look == len(z) - 1]
        if not held:
            return 1.0, 1.0

        def beyond(alpha: float) -> float:
            family = replace(self._family, alpha=alpha)
            alone = replace(self, rule=replace(self.rule, futility=None), _family=family)
            bounds = alone.at_looks(fractions, final=final).efficacy
            return max(value - float(bounds[look]) for look, value in held)

        best = max(value for _, value in held)
        fixed = float(self._family.solve(np.ones(1), Side(floats(best), np.zeros(1)))[1][0])
        if self._family.efficacy is None:
            return float(ndtr(-best)), min(fixed, 1.0)
        if (adjusted := least_alpha(beyond, fixed, tolerance=1e-6)) == 1:
            return 1.0, 1.0
        return min(replace(self._family, alpha=adjusted).alpha_for_one, adjusted), adjusted

    def having_missed(self, looks: dict[int, float]) -> "DunnettDesign":
        """For an arm that was absent when others met the boundary, at these look numbers and fractions."""
        return replace(self, _missed=tuple(looks.items()))

    def sharing(self, overlaps: Sequence[float]) -> "DunnettDesign":
        """For arms that have only this share of their controls in common, at each of the trial's looks so far.

        The boundary at a look allows for the overlap as it then is, and for the boundaries already met.
        """
        correlations = [max(self._planned.correlation * overlap, _LEAST_CORRELATION) for overlap in overlaps]
        return replace(self, _family=self._planned.with_correlations(correlations)) if overlaps else self

    def _with_missed(self, numbers: Sequence[int], fractions: Array) -> tuple[list[int], Array, list[int]]:
        """The numbers and fractions of the trial's looks up to this arm's last, and the places of its own."""
        missed = dict(self._missed)
        present = [number for number in range(1, numbers[-1] + len(missed) + 1) if number not in missed]
        own = {present[number - 1]: fraction for number, fraction in zip(numbers, fractions.tolist(), strict=True)}
        every = own | {number: fraction for number, fraction in missed.items() if fraction and number < max(own)}
        order = sorted(every)
        return order, floats([every[number] for number in order]), [order.index(number) for number in own]

    def _efficacy_side(self, schedule: Schedule, setting: Setting) -> Side:
        numbers, fractions, own = self._with_missed(schedule.numbers, schedule.fractions)
        z = self._family.at(schedule if not self._missed else Schedule(fractions, numbers, schedule.closes))[own]
        return Side(z, np.zeros(len(z)))

    def alpha_by_look(self, boundaries: Boundaries) -> list[float]:
        z = boundaries.efficacy
        return (self._family.solve(boundaries.fractions, Side(z, np.zeros(len(z))))[1] * self.rule.sides).tolist()


def dunnett_design(
    rule: StoppingRule,
    alternative: float | None = None,
    *,
    arms: int,
    allocation: float = 1.0,
    power: float = 0.9,
    information: float | None = None,
    moments: Moments | None = None,
) -> DunnettDesign:
    """As `solve_design`, for one of several treatments that share a control.

    Args:
        rule: The monitoring plan, whose alpha is familywise. The efficacy rule must be none, `Spending`, `Unified` or
            `HaybittlePeto`, and futility cannot be binding.
        alternative: The effect to be found, above 0. It is needed unless `information` is given.
        arms: The treatments, not counting control.
        allocation: The patients on each treatment for one on control.
        power: The power at the alternative, from which the size is solved.
        information: The maximum information, if the size is given.
        moments: For a z whose variance depends on the effect. At each effect it gives the mean of z when the
            information is 1, and its standard deviation; size and power then follow Farrington and Manning (1990).

    Returns:
        The design of one treatment's comparison with control.

    Example:
        >>> dunnett_design(StoppingRule(), alternative=0.3, arms=2).boundaries.efficacy.round(2).tolist()
        [2.21]
    """
    arms = check.whole("arms", arms, least=None)
    check.number("allocation", allocation)
    check_follows_alpha(rule)
    if rule.binding and rule.futility:
        raise DesignError("with Dunnett's boundaries, futility cannot be binding")
    if not 1 <= arms <= _MOST_ARMS or len(rule.timing) > _MOST_LOOKS:
        raise DesignError(f"Dunnett's boundaries are for 1 to {_MOST_ARMS} treatments and at most {_MOST_LOOKS} looks")
    if not 1 / _MOST_UNEVEN <= allocation <= _MOST_UNEVEN:
        raise DesignError(f"Dunnett's boundaries need an allocation between 1:{_MOST_UNEVEN} and {_MOST_UNEVEN}:1")
    family = _Family(arms, allocation / (1 + allocation), rule.timing, rule.efficacy, rule.one_sided_alpha)
    if isinstance(rule.efficacy, HaybittlePeto) and math.isinf(family.planned[0][-1]):
        raise DesignError("with so many arms the interim looks spend all of alpha; raise their z")
    one = replace(rule, efficacy=Fixed(family.planned[0].tolist()), alpha=rule.sides * float(ndtr(-family.critical)))
    design = solve_design(one, alternative, power=power, information=information, moments=moments)
    return DunnettDesign(**vars(design), _family=family, _planned=family)
