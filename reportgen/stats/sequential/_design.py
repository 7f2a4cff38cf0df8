"""A group sequential design: its size, its operating characteristics, and its boundaries in use."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from reportgen.errors import DesignError
from reportgen.stats import _checks as check
from reportgen.stats._numerics import Array, NoRootError, floats, rising_root
from reportgen.stats.sequential._boundaries import Boundaries, Crossing, CrossingTable, Paths
from reportgen.stats.sequential._rules import (
    Bayesian,
    ConditionalPower,
    Fixed,
    Setting,
    Spending,
    StoppingRule,
    Unified,
)
from reportgen.stats.sequential._solve import Schedule, Side, march, planned, probit, probit_excess

Moments = Callable[[Array], tuple[Array, Array]]
"""At each effect: the mean of z when the information is 1, and its standard deviation. NaN if it cannot be."""

_STANDARD_ERRORS = np.arange(-400, 601) / 50
# A look with no new information is taken this much later, so that the recursion has a step to make.
_LEAST_STEP = 1e-6
_MOST_LOOKS_UNTABULATED = 12
_USUAL_DRIFTS = -6.0, 16.0


@dataclass(frozen=True)
class DriftCurve:
    """Rising, so that it has an inverse: straight between its knots, and with this `slope` beyond them."""

    effects: Array
    drifts: Array
    slope: float

    @staticmethod
    def of(moments: Moments, information: float, critical: float, alternative: float | None) -> "DriftCurve":
        """The drift at which a z of unit variance passes `critical` as often as the real one does."""
        root = math.sqrt(information)
        effects = np.unique(np.r_[_STANDARD_ERRORS / root, alternative or 0.0])
        mean, sd = moments(effects)
        drifts = critical + (mean * root - critical) / sd
        drifts[effects == 0] = 0.0
        # Near a rate of 0 or 1 the approximation can turn back. Those knots go; the null and the alternative stay.
        at = int(np.searchsorted(effects, alternative or 0.0))
        if alternative:
            drifts[at] = max(drifts[at], 1e-6)
            drifts[:at][drifts[:at] >= drifts[at]] = np.nan
        null = int(np.searchsorted(effects, 0.0))
        kept = np.r_[_records(-drifts[null::-1])[:0:-1], _records(drifts[null:])]
        return DriftCurve(effects[kept], drifts[kept], root)

    def drift_at(self, effects: Array) -> Array:
        return _extended(effects, self.effects, self.drifts, self.slope)

    def effect_at(self, drifts: Array) -> Array:
        return _extended(drifts, self.drifts, self.effects, 1 / self.slope)


def _records(values: Array) -> Array:
    """Which values are above all those before them."""
    return values > np.r_[-np.inf, np.fmax.accumulate(values)[:-1]]


def _extended(x: Array, knots: Array, values: Array, slope: float) -> Array:
    return np.interp(x, knots, values) + slope * (x - np.clip(x, knots[0], knots[-1]))


def size_ratio(moments: Moments, alternative: float, critical: float, z_power: float) -> float:
    """Farrington and Manning's fixed size, over the one that has the variance under the alternative alone."""
    mean, sd = (float(values[0]) for values in moments(np.array([alternative])))
    return (max(critical + sd * z_power, 0.0) / mean * alternative / (critical + z_power)) ** 2


@dataclass(frozen=True)
class Design:
    """Made by `solve_design`. `information` is the maximum: one over the variance of the final estimate."""

    rule: StoppingRule
    boundaries: Boundaries
    information: float
    alternative: float | None
    futility_drift: float
    _moments: Moments | None = None
    _planned_power: float = 0.9

    @cached_property
    def _curve(self) -> DriftCurve | None:
        if self._moments is None:
            return None
        # With the critical value inflated as the size is, a fixed size times the inflation has just the planned power.
        critical, power = self.rule.nominal_z, self._planned_power
        critical *= self._drift_with(power) / (critical + probit(power))
        return DriftCurve.of(self._moments, self.information, critical, self.alternative)

    def drifts_at(self, effects: ArrayLike) -> Array:
        curve = self._curve
        return curve.drift_at(floats(effects)) if curve else floats(effects) * math.sqrt(self.information)

    def effects_at(self, drifts: ArrayLike) -> Array:
        curve = self._curve
        return curve.effect_at(floats(drifts)) if curve else floats(drifts) / math.sqrt(self.information)

    def crossing(self, effects: ArrayLike) -> Crossing:
        """Power, stopping chances and expected size at each true effect, with any futility rule obeyed.

        Args:
            effects: One or more true effects.

        Returns:
            The chances of stopping for each reason: a row for each effect, and a column for each look.

        Example:
            >>> design = solve_design(StoppingRule([0.5, 1], Spending()), alternative=0.3)
            >>> design.crossing([0, 0.3]).power.round(3).tolist()
            [0.025, 0.9]
        """
        effects = check.numbers("effects", effects)
        if not len(effects):
            raise ValueError("effects must have at least one value, but is empty")
        return self.boundaries.crossing(self.drifts_at(effects))

    @cached_property
    def _table(self) -> CrossingTable:
        return CrossingTable(self.boundaries)

    def crossing_often(self, effects: Array) -> Crossing:
        """As `crossing`, for a caller that comes back with the effects of one prior after another."""
        if len(self.boundaries.fractions) <= _MOST_LOOKS_UNTABULATED:
            return self.crossing(effects)
        return self._table.crossing(self.drifts_at(effects))

    @cached_property
    def _usual_paths(self) -> Paths:
        return self.boundaries.paths(*_USUAL_DRIFTS)

    def _drift_with(self, power: float) -> float:
        return _drift_for(self._usual_paths, self.boundaries.efficacy, power)

    def as_binding(self, boundaries: Boundaries) -> Boundaries:
        return boundaries if self.rule.binding else boundaries.without_futility()

    @cached_property
    def alpha(self) -> float:
        """The type I error attained, over both sides if there are two. Non-binding futility is ignored."""
        under_null = self.as_binding(self.boundaries).crossing(0.0)
        return float(under_null.efficacy.sum() + under_null.harm.sum())

    @cached_property
    def power(self) -> float | None:
        if self.alternative is None:
            return None
        return min(self.boundaries.power_at(float(self.drifts_at(self.alternative)[0])), 1.0)

    @cached_property
    def inflation(self) -> float | None:
        """Maximum information over that of the fixed design with the stated alpha and the same power."""
        if self.alternative is None or self.power is None or not self.rule.one_sided_alpha < self.power < 1 - 1e-7:
            return None
        fixed_drift = self.rule.nominal_z + float(ndtri(self.power))
        if self._curve:
            return (float(self.drifts_at(self.alternative)[0]) / fixed_drift) ** 2
        return self.information * (self.alternative / fixed_drift) ** 2

    def fixed_power(self, effects: Array) -> Array:
        """The power of a design with the same information and no interim look."""
        critical = self.rule.nominal_z
        if self._moments is None:
            return ndtr(self.drifts_at(effects) - critical)
        curve = DriftCurve.of(self._moments, self.information, critical, self.alternative)
        return ndtr(curve.drift_at(effects) - critical)

    def effect_with_power(self, power: float) -> float:
        check.probability("power", power)
        return float(self.effects_at(self._drift_with(power))[0])

    def at_looks(
        self, fractions: Sequence[float], *, final: bool = False, spent_by: Sequence[float] | None = None
    ) -> Boundaries:
        """The boundaries at the fractions actually observed.

        Args:
            fractions: The information at each look held, as a fraction of the planned maximum.
            final: Whether the last of these looks is the final analysis, which spends all the error left.
            spent_by: The fractions that govern the spending, if they are another endpoint's.

        Returns:
            The boundaries on the z scale, with a value for each look held.

        Example:
            >>> design = solve_design(StoppingRule([0.5, 1], Spending()), alternative=0.3)
            >>> design.at_looks([0.4]).efficacy.round(2).tolist()
            [3.36]
        """
        fractions = check.each("fractions", fractions, check.not_negative)
        if spent_by is not None:
            spent_by = check.each("spent_by", spent_by, check.not_negative)
            check.same_length(fractions=fractions, spent_by=spent_by)
        times = None if spent_by is None else floats(spent_by)
        return self._at(Schedule(floats(fractions), list(range(1, len(fractions) + 1)), final, times))

    def with_looks_to_come(self, fractions: Sequence[float], spent_by: Sequence[float] | None = None) -> Boundaries:
        """The boundaries at the looks held, followed by those at the planned looks that remain."""
        ahead = [*looks_ahead(self.rule.timing, fractions[-1]), max(1.0, fractions[-1])]
        if spent_by is not None:
            spent_by = [*spent_by, *ahead]
        return self.at_looks([*fractions, *ahead], final=True, spent_by=spent_by)

    def _at(self, schedule: Schedule) -> Boundaries:
        informative = schedule.fractions > 0
        none = np.full(len(informative), np.inf)
        whole = Boundaries(schedule.fractions.copy(), none, -none, -none)
        if informative.any():
            times = schedule.fractions[informative]
            for look in range(1, len(times)):
                if times[look] < times[look - 1] * (1 - 100 * _LEAST_STEP):
                    raise DesignError("the information falls from one look to the next")
                times[look] = max(times[look], times[look - 1] * (1 + _LEAST_STEP))
            numbers = [number for number, keep in zip(schedule.numbers, informative, strict=True) if keep]
            spent_by = None if schedule.spent_by is None else np.maximum(schedule.spent_by[informative], 1e-9)
            part = self._march(Schedule(times, numbers, schedule.closes, spent_by))
            for name in ("fractions", "efficacy", "futility", "harm"):
                getattr(whole, name)[informative] = getattr(part, name)
        return whole

    def _march(self, schedule: Schedule) -> Boundaries:
        rule, times = self.rule, schedule.fractions
        setting = Setting(True, self.information, self.alternative or math.nan, rule.nominal_z)
        efficacy = self._efficacy_side(schedule, setting)
        if not rule.binding:
            efficacy = Side(march(times, efficacy, None, rule.sides).efficacy, efficacy.spent)
        setting = replace(setting, for_efficacy=False, final_z=float(self.boundaries.efficacy[-1]))
        return march(times, efficacy, self._futility_side(schedule, setting), rule.sides, self.futility_drift)

    def _futility_side(self, schedule: Schedule, setting: Setting) -> Side:
        spent = None
        if isinstance(self.rule.futility, Unified):
            crossing = self.boundaries.crossing(self.futility_drift)
            spent = self._interpolated((crossing.futility + crossing.harm)[0], schedule.spending_times)
        return schedule.side(self.rule.futility, setting, self.rule.beta, spent)

    def _efficacy_side(self, schedule: Schedule, setting: Setting) -> Side:
        spent = None
        if isinstance(self.rule.efficacy, Unified):
            errors = self.as_binding(self.boundaries).crossing(0.0).efficacy[0]
            spent = self._interpolated(errors, schedule.spending_times)
        return schedule.side(self.rule.efficacy, setting, self.rule.one_sided_alpha, spent)

    def alpha_by_look(self, boundaries: Boundaries) -> list[float]:
        under_null = boundaries.crossing(0.0)
        return (under_null.efficacy + under_null.harm)[0].cumsum().tolist()

    def _interpolated(self, errors: Array, fractions: Array) -> Array:
        return np.interp(fractions, [0.0, *self.rule.timing], [0.0, *np.cumsum(errors)])


def looks_ahead(timing: Sequence[float], fraction: float) -> list[float]:
    """The planned interim looks still to come. A look held past half way to a planned one stands in for it."""
    return [time for before, time in zip([0.0, *timing], timing[:-1], strict=False) if fraction <= (before + time) / 2]


def solve_design(
    rule: StoppingRule,
    alternative: float | None = None,
    *,
    power: float = 0.9,
    information: float | None = None,
    moments: Moments | None = None,
) -> Design:
    """The design with this maximum `information` or, without one, with this `power` at the `alternative`.

    Args:
        rule: The monitoring plan.
        alternative: The effect to be found, above 0. It is needed unless `information` is given.
        power: The power at the alternative, from which the size is solved.
        information: The maximum information, if the size is given.
        moments: For a z whose variance depends on the effect. At each effect it gives the mean of z when the
            information is 1, and its standard deviation; size and power then follow Farrington and Manning (1990).

    Returns:
        The design. With no alternative, its `power` and `inflation` are None.
        One that cannot be met raises `DesignError`.

    Example:
        >>> design = solve_design(StoppingRule([0.5, 1], Spending()), alternative=0.3)
        >>> round(design.information), round(design.inflation, 3)
        (117, 1.003)
    """
    check.instance("rule", rule, StoppingRule)
    check.number("power", power)
    _check(rule, alternative, information)
    if information is not None:
        boundaries, futility_drift = planned(rule, information, alternative or math.nan)
    elif alternative is None:
        raise DesignError("give an alternative to solve the size from, or the size itself")
    else:
        boundaries, futility_drift, information = _sized(rule, alternative, power, moments)
    early = np.flatnonzero(boundaries.lower_z[:-1] >= boundaries.efficacy[:-1] - 1e-9)
    if len(early):
        raise DesignError(
            f"the boundaries meet at look {early[0] + 1}, so no later look could be reached; "
            "make the futility or the efficacy rule less eager, or remove the later looks"
        )
    if not math.isfinite(boundaries.efficacy[-1]):
        raise DesignError(
            "the final analysis has no critical value; make the interim rules less eager, or the prior weaker"
        )
    return Design(rule, boundaries, information, alternative, futility_drift, moments, power)


def calibrate_handicap(rule: StoppingRule, probability: float, at: Sequence[int] | None = None) -> float:
    """The sceptical prior, as a share of the maximum information, that gives a posterior rule the `rule`'s alpha.

    Spiegelhalter, Freedman and Parmar (1994), table 4. The efficacy rule in `rule` is replaced.

    Args:
        rule: The monitoring plan, with the alpha to be met.
        probability: The posterior chance of benefit at which the trial stops.
        at: The interim looks where the rule applies, counting from 1; by default, all.

    Returns:
        The prior's information, over the trial's maximum.

    Example:
        >>> round(calibrate_handicap(StoppingRule([0.2, 0.4, 0.6, 0.8, 1]), probability=0.975), 2)
        0.27
    """
    check.instance("rule", rule, StoppingRule)
    check.probability("probability", probability)
    if at is not None:
        at = check.wholes("at", at, 1)
    times = floats(rule.timing)
    used = [at is None or look in at or look == len(times) for look in range(1, len(times) + 1)]

    def unspent(handicap: float) -> float:
        z = float(ndtri(probability)) * np.sqrt(1 + handicap / times[used])
        boundaries, _ = planned(replace(rule, efficacy=Fixed(z.tolist(), at=at)), 1.0, math.nan)
        if not rule.binding:
            boundaries = boundaries.without_futility()
        return probit(rule.one_sided_alpha) - probit(boundaries.power_at(0.0))

    if (slack := unspent(0.0)) > 1e-6:
        raise DesignError("this posterior rule spends less than alpha with no handicap at all; lower its probability")
    return 0.0 if slack > -1e-9 else rising_root(unspent, 0.0, 0.2)


def _check(rule: StoppingRule, alternative: float | None, information: float | None) -> None:
    for name, value in (("alternative", alternative), ("information", information)):
        if value is not None:
            check.finite(name, value)
            if value <= 0:
                raise DesignError(f"the {name} must be above 0")
    for side in (rule.efficacy, rule.futility):
        if isinstance(side, ConditionalPower) and side.effect == "alternative" and alternative is None:
            raise DesignError("conditional power under the alternative needs an alternative")


def depends_on_size(rule: StoppingRule) -> bool:
    return any(isinstance(side, Bayesian | ConditionalPower) for side in (rule.efficacy, rule.futility))


def _sized(
    rule: StoppingRule, alternative: float, power: float, moments: Moments | None
) -> tuple[Boundaries, float, float]:
    if not rule.one_sided_alpha < power < 1:
        raise DesignError("the power must lie between alpha and 1")
    fixed_drift = rule.nominal_z + probit(power)
    ratio = size_ratio(moments, alternative, rule.nominal_z, probit(power)) if moments else 1.0
    if not ratio > 0:
        raise DesignError(f"at these rates any size gives a power of {power:g}; raise the power, or give the size")

    def shortfall(log_drift: float) -> float:
        drift = math.exp(log_drift)
        boundaries, _ = planned(rule, ratio * (drift / alternative) ** 2, alternative)
        return probit_excess(boundaries.power_at(drift), probit(power))

    try:
        if depends_on_size(rule):
            drift = math.exp(rising_root(shortfall, math.log(fixed_drift), 0.05, tolerance=1e-9, doublings=6))
            boundaries, futility_drift = planned(rule, ratio * (drift / alternative) ** 2, alternative)
        else:
            boundaries, futility_drift = planned(rule, 1.0, alternative)
            shared = isinstance(rule.futility, Spending | Unified) and abs(rule.beta + power - 1) < 1e-12
            drift = futility_drift
            if not shared:
                drift = _drift_for(boundaries.paths(*_USUAL_DRIFTS), boundaries.efficacy, power, fixed_drift)
    except NoRootError:
        raise DesignError(
            f"no size gives a power of {power:g} with this rule; lower the power, or make the futility rule less eager"
        ) from None
    return boundaries, futility_drift, ratio * (drift / alternative) ** 2


def _drift_for(paths: Paths, efficacy: Array, power: float, start: float = 2.0) -> float:
    wanted, chance = probit(power), paths.above(efficacy)
    return rising_root(lambda drift: probit_excess(chance(drift), wanted), start, 0.2, tolerance=1e-9, doublings=8)
