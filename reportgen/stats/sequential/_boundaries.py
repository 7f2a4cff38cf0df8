"""Boundaries on the z scale, and the chances of crossing them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from reportgen.stats import _checks as check
from reportgen.stats._numerics import Array, floats
from reportgen.stats.sequential._paths import Paths, Survivors

Crossed = Literal["efficacy", "futility", "harm"]


@dataclass(frozen=True)
class Crossing:
    """The chance of stopping for each reason: a row for each effect, a column for each look."""

    fractions: Array
    efficacy: Array
    futility: Array
    harm: Array

    @property
    def power(self) -> Array:
        return np.minimum(self.efficacy.sum(axis=1), 1.0)

    @property
    def stopping(self) -> Array:
        """The distribution of the look at which the trial ends."""
        chances = self.efficacy + self.futility + self.harm
        chances[:, -1] = np.maximum(1 - chances[:, :-1].sum(axis=1), 0.0)
        return chances

    @property
    def stopping_early(self) -> Array:
        return self.stopping[:, :-1].sum(axis=1)

    @property
    def expected_fraction(self) -> Array:
        return self.stopping @ self.fractions


class _KeepsSteps:
    """Keeps the recursion that found some boundaries, so that their crossing chances need not repeat it.

    It is no part of their value, and a slot keeps it out of the fields, `vars`, copies and pickles.
    """

    __slots__ = ("_steps",)

    def _found_by(self, steps: Sequence[Survivors]) -> Self:
        object.__setattr__(self, "_steps", steps)
        return self

    def __getstate__(self) -> dict[str, object]:
        return vars(self)


@dataclass(frozen=True)
class Boundaries(_KeepsSteps):
    """Stop at z >= `efficacy`, z <= `futility` or z <= `harm`. An infinite value means no such boundary."""

    fractions: Array
    efficacy: Array
    futility: Array
    harm: Array

    @property
    def _lower(self) -> Array:
        return np.minimum(np.maximum(self.futility, self.harm), self.efficacy)

    def without_futility(self) -> Self:
        """As if no futility rule were obeyed, which is how a non-binding one counts towards alpha.

        Returns:
            The same boundaries for efficacy and harm.

        Example:
            >>> from reportgen.stats.sequential import Spending, StoppingRule, solve_design
            >>> design = solve_design(StoppingRule([0.5, 1], Spending(), futility=Spending()), alternative=0.3)
            >>> design.boundaries.without_futility().futility.tolist()
            [-inf, -inf]
        """
        return replace(self, futility=np.full_like(self.futility, -np.inf))

    def crossed(self, look: int, z: float) -> Crossed | None:
        """The boundary that `z` is on or beyond, at the look with this index.

        Args:
            look: The index of the look, from 0.
            z: The statistic there, which is positive for benefit.

        Returns:
            "efficacy", "futility", "harm" or None.

        Example:
            >>> from reportgen.stats.sequential import Spending, StoppingRule, solve_design
            >>> design = solve_design(StoppingRule([0.5, 1], Spending()), alternative=0.3)
            >>> design.boundaries.crossed(0, z=3.1)
            'efficacy'
        """
        look = check.whole("look", look, -len(self.fractions), len(self.fractions) - 1)
        check.number("z", z)
        if z >= self.efficacy[look]:
            return "efficacy"
        if z <= self.harm[look]:
            return "harm"
        return "futility" if z <= self.futility[look] else None

    def crossing(self, drifts: ArrayLike) -> Crossing:
        """Stopping chances for each drift, which is the mean of z at a fraction of 1."""
        drift = floats(drifts)
        paths = self._paths(float(drift.min()), float(drift.max()))
        harm = paths.beyond(self.harm, drift, -1)
        below = paths.beyond(self._lower, drift, -1) if (self._lower > self.harm).any() else harm
        return Crossing(self.fractions, paths.beyond(self.efficacy, drift, 1), np.maximum(below - harm, 0.0), harm)

    def _paths(self, least_drift: float, greatest_drift: float) -> Paths:
        known = getattr(self, "_steps", ())
        return Paths(self.fractions, self._lower, self.efficacy, (least_drift, greatest_drift), known)

    def _power(self, drift: float) -> float:
        return self._paths(drift, drift).above(self.efficacy)(drift)
