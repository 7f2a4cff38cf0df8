"""The chance, with no effect in any arm, that one of several arms with a shared control crosses a boundary.

Each z is a weighted sum of the control's Brownian path and the arm's own. Given the control's path the arms are
independent, so one arm's recursion serves for all. The control's paths would multiply from look to look; those that
end at the same point, and left an arm about the same chance of having crossed, are merged. Two looks need no merging.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import ndtr, ndtri

from reportgen.stats._numerics import Array, NoRootError, normal_density, rising_root

_GROUPS = 40  # of the control's paths that end at one point
_LOWEST, _HIGHEST = -5.5, 9.5  # standard deviations
_FAR = 7.5  # past this z the arms hardly ever cross together, and their chances are added
_LEAST_GROWTH = 1.01  # closer looks are taken to be this far apart, which can only overstate the error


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
