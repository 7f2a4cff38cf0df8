"""From a stopping rule to its boundaries, at the planned looks or those held; and the inference that they allow."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from reportgen.errors import DesignError
from reportgen.stats import _checks as check
from reportgen.stats._numerics import Array, NoRootError, floats, rising_root
from reportgen.stats.sequential._boundaries import Boundaries, Survivors, finite_limits, next_active
from reportgen.stats.sequential._rules import Rule, Setting, Spending, StoppingRule, Unified


@dataclass(frozen=True)
class Side:
    """One boundary to be built: `z` where it is known, and NaN where it must bring the error up to `spent`."""

    z: Array
    spent: Array


@dataclass(frozen=True)
class Schedule:
    """Looks as fractions, with their numbers; `closes` says that the last is the final analysis."""

    fractions: Array
    numbers: list[int]
    closes: bool
    spent_by: Array | None = None

    @property
    def spending_times(self) -> Array:
        return self.fractions if self.spent_by is None else self.spent_by

    def side(self, rule: Rule | None, setting: Setting, total: float, spent: Array | None = None) -> Side:
        """A rule's demands at these looks. A unified rule needs `spent`, or its z filled in by the caller."""
        if isinstance(rule, Spending):
            spent = rule.spent(self.spending_times, total)
        elif spent is None:
            spent = np.full(len(self.fractions), total)
        else:
            spent = spent.copy()
        z = [_interim_z(rule, number, fraction, setting) for number, fraction in self._interims()]
        if self.closes:
            spent[-1] = total
            z.append(_final_z(rule, float(self.fractions[-1]), setting))
        return Side(np.array(z, dtype=float), spent)

    def _interims(self) -> list[tuple[int, float]]:
        looks = list(zip(self.numbers, self.fractions.tolist(), strict=True))
        return looks[:-1] if self.closes else looks


def _interim_z(rule: Rule | None, number: int, fraction: float, setting: Setting) -> float:
    if rule is None or not rule.applies_at(number):
        return math.inf if setting.for_efficacy else -math.inf
    if isinstance(rule, Spending | Unified):
        return math.nan
    return rule.interim_z_in(number, fraction, setting)


def _final_z(rule: Rule | None, fraction: float, setting: Setting) -> float:
    if not setting.for_efficacy:
        # A futility boundary ends by meeting the efficacy boundary, to which `march` lowers it.
        return -math.inf if rule is None else math.inf
    if rule is None:
        return setting.final_z
    if isinstance(rule, Spending | Unified):
        return math.nan
    return rule.final_z_in(fraction, setting)


def march(fractions: Array, efficacy: Side, futility: Side | None, sides: int, drift: float = 0.0) -> Boundaries:
    """Solve look by look: efficacy spends under the null, futility under `drift`, and each obeys the other."""
    times, upper = fractions.tolist(), efficacy.z.tolist()
    lower = [-math.inf] * len(times) if futility is None else futility.z.tolist()
    active = [high != math.inf or low != -math.inf for high, low in zip(upper, lower, strict=True)]
    spends_alpha, spends_beta = any(map(math.isnan, upper)), any(map(math.isnan, lower))
    state, alpha, beta = Survivors.at_start(), 0.0, 0.0
    steps = []
    for look, time in enumerate(times):
        if not active[look]:
            continue
        if math.isnan(upper[look]):
            # What rounding leaves of an exhausted alpha is not there to be spent.
            left = efficacy.spent[look] - alpha
            upper[look] = state.bound_for(time, left if left > 1e-10 * alpha else 0.0, 0.0, 1)
            alpha = max(alpha, efficacy.spent[look])
        elif spends_alpha:
            alpha += state.beyond(time, upper[look], 0.0, 1)
        if futility is not None and math.isnan(lower[look]):
            lower[look] = state.bound_for(time, futility.spent[look] - beta, drift, -1)
        lower[look] = min(lower[look], upper[look])
        floor = max(lower[look], -upper[look]) if sides == 2 else lower[look]
        if look + 1 < len(times) and (spends_alpha or spends_beta):
            if spends_beta:
                beta += state.beyond(time, floor, drift, -1)
            limits = finite_limits(time, floor, upper[look], (0.0, drift))
            state = state.advance(time, *limits, next_active(times, active, look))
            steps.append(state)
    top = np.array(upper)
    harm = -top if sides == 2 else np.full(len(times), -math.inf)
    return Boundaries(fractions, top, np.array(lower), harm).found_by(steps)


def planned(rule: StoppingRule, information: float, alternative: float) -> tuple[Boundaries, float]:
    """The boundaries as planned, and the drift under which futility spends its error (0 if it spends none)."""
    try:
        return _Planner(rule, information, alternative).solve()
    except NoRootError:
        raise DesignError(
            "no boundaries meet both alpha and beta; make the futility rule less eager, or lower its beta"
        ) from None


class _Planner:
    def __init__(self, rule: StoppingRule, information: float, alternative: float) -> None:
        self.rule, self.times = rule, floats(rule.timing)
        self.schedule = Schedule(self.times, list(range(1, len(self.times) + 1)), closes=True)
        self.setting = Setting(True, information, alternative, rule.nominal_z)
        self.efficacy = self.schedule.side(rule.efficacy, self.setting, rule.one_sided_alpha)

    def solve(self) -> tuple[Boundaries, float]:
        rule = self.rule
        if rule.binding and rule.futility is not None and np.isnan(self.efficacy.z).any():
            return self._binding()
        if isinstance(rule.efficacy, Unified):

            def excess(final_z: float) -> float:
                return self._unspent(self._alone(self._efficacy_ending(final_z)))

            alone = self._alone(self._efficacy_ending(rising_root(excess, rule.nominal_z, 0.3)))
        else:
            alone = self._alone(self.efficacy)
        if rule.futility is None:
            return alone, 0.0
        return self._with_futility(replace(self.efficacy, z=alone.efficacy), float(alone.efficacy[-1]))

    def _alone(self, efficacy: Side) -> Boundaries:
        return march(self.times, efficacy, None, self.rule.sides)

    def _unspent(self, boundaries: Boundaries) -> float:
        return probit(self.rule.one_sided_alpha) - probit(boundaries.power_at(0.0))

    def _efficacy_ending(self, final_z: float) -> Side:
        if not isinstance(self.rule.efficacy, Unified):
            return self.efficacy
        return _filled(self.efficacy, final_z * self.times ** (0.5 - self.rule.efficacy.shape))

    def _binding(self) -> tuple[Boundaries, float]:
        unified = isinstance(self.rule.efficacy, Unified)
        if isinstance(self.rule.futility, Spending) and not unified:
            return self._with_futility(self.efficacy, math.nan)

        # The futility boundary aims at the final critical value, which it in turn lowers.
        def mismatch(final_z: float) -> float:
            boundaries, _ = self._with_futility(self._efficacy_ending(final_z), final_z)
            return self._unspent(boundaries) if unified else final_z - max(float(boundaries.efficacy[-1]), -10.0)

        final_z = rising_root(mismatch, self.rule.nominal_z, 0.2, tolerance=1e-9, doublings=6)
        return self._with_futility(self._efficacy_ending(final_z), final_z)

    def _with_futility(self, efficacy: Side, final_z: float) -> tuple[Boundaries, float]:
        rule, times = self.rule, self.times
        side = self.schedule.side(rule.futility, replace(self.setting, for_efficacy=False, final_z=final_z), rule.beta)
        if not isinstance(rule.futility, Spending | Unified):
            return march(times, efficacy, side, rule.sides), 0.0

        def under(drift: float) -> Boundaries:
            futility = side
            if isinstance(rule.futility, Unified):
                futility = _filled(
                    side, drift * np.sqrt(times) - (drift - final_z) * times ** (0.5 - rule.futility.shape)
                )
            return march(times, efficacy, futility, rule.sides, drift)

        wanted = probit(1 - rule.beta)

        def excess(drift: float) -> float:
            return probit_excess(under(drift).power_at(drift), wanted)

        drift = rising_root(excess, rule.nominal_z + wanted, 0.2, tolerance=1e-9, doublings=7)
        return under(drift), drift


def _filled(side: Side, z: Array) -> Side:
    return replace(side, z=np.where(np.isnan(side.z), z, side.z))


def probit_excess(chance: float, wanted: float) -> float:
    """How far a chance is above the `wanted` probit. A trace counts as 0, which spares a search its last step."""
    excess = probit(chance) - wanted
    return 0.0 if abs(excess) < 1e-10 else excess


def probit(chance: float) -> float:
    return float(ndtri(min(max(chance, 1e-300), 1 - 1e-16)))


@dataclass(frozen=True)
class AdjustedInference:
    p_one_sided: float
    median_unbiased: float
    interval: tuple[float, float]


def repeated_interval(z: float, information: float, boundary: float) -> tuple[float, float]:
    """The effects that this look's boundary would not reject (Jennison and Turnbull).

    Args:
        z: The statistic at the look.
        information: The look's information, above 0.
        boundary: Its efficacy boundary, as a z. An infinite one rejects nothing.

    Returns:
        The lower and upper ends.

    Example:
        >>> repeated_interval(z=2, information=100, boundary=3)
        (-0.1, 0.5)
    """
    check.finite("z", z)
    check.positive("information", information)
    if boundary != math.inf:
        check.not_negative("boundary", boundary)
    return (z - boundary) / math.sqrt(information), (z + boundary) / math.sqrt(information)


def conditional_power(boundaries: Boundaries, look: int, z: float, drifts: ArrayLike) -> Array:
    """The chance of crossing the efficacy boundary at a later look, given `z` at the look with this index.

    Args:
        boundaries: Those of all the looks, held and to come.
        look: The index of this look, from 0. It cannot be the last.
        z: The statistic there.
        drifts: Each assumed effect times the square root of the maximum information.

    Returns:
        A chance for each drift.

    Example:
        >>> from reportgen.stats.sequential import Spending, StoppingRule, solve_design
        >>> design = solve_design(StoppingRule([0.5, 1], Spending()), alternative=0.3)
        >>> conditional_power(design.boundaries, 0, z=1.5, drifts=[0, 3]).round(2).tolist()
        [0.1, 0.8]
    """
    check.instance("boundaries", boundaries, Boundaries)
    look = check.whole("look", look)
    if look >= len(boundaries.fractions) - 1:
        raise ValueError(f"look must have a later one, but is {look}, of {len(boundaries.fractions)} counted from 0")
    check.finite("z", z)
    drifts = check.numbers("drifts", drifts)
    now, later = float(boundaries.fractions[look]), boundaries.fractions[look + 1 :]

    def restarted(bounds: Array) -> Array:
        return (bounds[look + 1 :] * np.sqrt(later) - z * math.sqrt(now)) / np.sqrt(later - now)

    rest = Boundaries(later - now, *map(restarted, (boundaries.efficacy, boundaries.futility, boundaries.harm)))
    return rest.crossing(drifts).power


def adjusted_inference(boundaries: Boundaries, z: float, information: float, level: float = 0.95) -> AdjustedInference:
    """Stage-wise ordering (Tsiatis, Rosner and Mehta), for a trial that ended with `z` at the last of these looks.

    Args:
        boundaries: Those of the looks held. Pass `boundaries.without_futility()` if futility was not binding.
        z: The statistic at the last look.
        information: That of the last look.
        level: Of the interval.

    Returns:
        The one-sided p-value, the median unbiased estimate and the interval.

    Example:
        >>> from reportgen.stats.sequential import Spending, StoppingRule, solve_design
        >>> design = solve_design(StoppingRule([0.5, 1], Spending()), alternative=0.3)
        >>> found = adjusted_inference(design.boundaries, z=2.5, information=design.information)
        >>> round(found.p_one_sided, 4), round(found.median_unbiased, 2)
        (0.0071, 0.23)
    """
    check.instance("boundaries", boundaries, Boundaries)
    if not (boundaries.fractions > 0).any():
        raise ValueError("boundaries must have a look with some information, but has none")
    check.finite("z", z)
    check.positive("information", information)
    check.probability("level", level)
    held = boundaries.fractions > 0
    fractions = boundaries.fractions[held] / boundaries.fractions[-1]
    upper = np.append(boundaries.efficacy[held][:-1], z)
    ended = Boundaries(fractions, upper, np.append(boundaries.futility[held][:-1], z), boundaries.harm[held])
    paths = ended.paths(z - 12, z + 12)

    def effect_where(chance: float) -> float:
        wanted = float(ndtri(chance))

        def excess(drift: float) -> float:
            return probit(float(paths.beyond(upper, drift, 1).sum())) - wanted

        return rising_root(excess, z + wanted, 0.3) / math.sqrt(information)

    tail = (1 - level) / 2
    p_one_sided = min(float(paths.beyond(upper, 0.0, 1).sum()), 1.0)
    return AdjustedInference(p_one_sided, effect_where(0.5), (effect_where(tail), effect_where(1 - tail)))
