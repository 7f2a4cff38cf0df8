"""Stopping rules as a charter states them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal, Protocol

import numpy as np
from scipy.special import bdtrc, ndtr, ndtri

from reportgen.errors import DesignError
from reportgen.stats import _checks as check
from reportgen.stats._numerics import Array, threshold

SpendingFunction = Literal["obrien_fleming", "pocock", "power", "hwang_shih_decani"]


class _Prior(Protocol):
    """What a Bayesian rule needs of a prior; those in `reportgen.stats.bayes` have it."""

    def update(self, estimate: float, se: float) -> "_Prior": ...
    def above(self, effect: float) -> float: ...
    def estimate_above(self, value: float, se: float) -> float: ...


@dataclass(frozen=True)
class Setting:
    """What a rule may depend on, besides the fraction."""

    for_efficacy: bool
    information: float
    alternative: float
    final_z: float


@dataclass(frozen=True)
class Rule:
    """`at` lists the interim looks where the rule applies, counting from 1; by default, all."""

    at: Sequence[int] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if self.at is not None:
            object.__setattr__(self, "at", tuple(check.wholes("at", self.at, 1)))

    def applies_at(self, look: int) -> bool:
        return self.at is None or look in self.at

    def interim_z_in(self, look: int, fraction: float, setting: Setting) -> float:
        raise NotImplementedError

    def final_z_in(self, fraction: float, setting: Setting) -> float:
        return setting.final_z


@dataclass(frozen=True)
class Spending(Rule):
    """Lan-DeMets error spending.

    Args:
        function: "obrien_fleming", "pocock", "power" or "hwang_shih_decani".
        parameter: The exponent of "power", or gamma of "hwang_shih_decani".
        at: The interim looks where the rule applies, counting from 1; by default, all.

    Example:
        >>> from reportgen.stats.sequential import solve_design
        >>> rule = StoppingRule([0.5, 1], efficacy=Spending("obrien_fleming"))
        >>> solve_design(rule, 0.3, information=100).boundaries.efficacy.round(2).tolist()
        [2.96, 1.97]
    """

    function: SpendingFunction = "obrien_fleming"
    parameter: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.parameter is not None:
            check.finite("parameter", self.parameter)
        if self.function not in ("obrien_fleming", "pocock", "power", "hwang_shih_decani"):
            raise DesignError(f"there is no spending function called {self.function!r}")
        if (self.parameter is None) == (self.function in ("power", "hwang_shih_decani")):
            verb = "needs a" if self.parameter is None else "takes no"
            raise DesignError(f"the {self.function} spending function {verb} parameter")
        if self.function == "power" and (self.parameter or 0) <= 0:
            raise DesignError("the parameter of the power spending function must be above 0")

    def spent(self, fractions: Array, total: float) -> Array:
        """The part of a one-sided error `total` that is spent by each fraction."""
        time, shape = np.minimum(fractions, 1.0), self.parameter or 0.0
        if self.function == "obrien_fleming":
            return 2 * ndtr(ndtri(total / 2) / np.sqrt(time))
        if self.function == "pocock":
            return total * np.log1p((math.e - 1) * time)
        if self.function == "power":
            return total * time**shape
        return total * (np.expm1(-shape * time) / math.expm1(-shape) if shape else time)


@dataclass(frozen=True)
class Unified(Rule):
    """The family of Kittelson and Emerson.

    Args:
        shape: 1 is O'Brien and Fleming's boundary, and 0.5 is Pocock's.
        at: The interim looks where the rule applies, counting from 1; by default, all.

    Example:
        >>> from reportgen.stats.sequential import solve_design
        >>> rule = StoppingRule([0.5, 1], efficacy=Unified(shape=0.5))
        >>> solve_design(rule, 0.3, information=100).boundaries.efficacy.round(2).tolist()
        [2.18, 2.18]
    """

    shape: float

    def __post_init__(self) -> None:
        super().__post_init__()
        check.finite("shape", self.shape)


@dataclass(frozen=True)
class HaybittlePeto(Rule):
    """One z at every interim look.

    Args:
        z: The boundary at the interim looks.
        adjust_final: Whether the final test allows for them. By default it is at the nominal level.
        at: The interim looks where the rule applies, counting from 1; by default, all.

    Example:
        >>> from reportgen.stats.sequential import solve_design
        >>> rule = StoppingRule([0.5, 1], efficacy=HaybittlePeto(z=3))
        >>> solve_design(rule, 0.3, information=100).boundaries.efficacy.round(2).tolist()
        [3.0, 1.96]
    """

    z: float = 3.0
    adjust_final: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        check.number("z", self.z)

    def interim_z_in(self, look: int, fraction: float, setting: Setting) -> float:
        return self.z

    def final_z_in(self, fraction: float, setting: Setting) -> float:
        return math.nan if self.adjust_final else setting.final_z


@dataclass(frozen=True)
class Fixed(Rule):
    """Boundaries given as values of z.

    Args:
        z: A value for each look where the rule applies. For efficacy, the last is that of the final analysis.
        at: The interim looks where the rule applies, counting from 1; by default, all.

    Example:
        >>> from reportgen.stats.sequential import solve_design
        >>> rule = StoppingRule([0.5, 1], efficacy=Fixed([2.8, 1.98]))
        >>> solve_design(rule, 0.3, information=100).boundaries.efficacy.round(2).tolist()
        [2.8, 1.98]
    """

    z: Sequence[float]

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "z", check.each("z", self.z, check.number))

    def interim_z_in(self, look: int, fraction: float, setting: Setting) -> float:
        values = self.z[:-1] if setting.for_efficacy else self.z
        position = look - 1 if self.at is None else sorted(self.at).index(look)
        if position < len(values):
            return values[position]
        return math.inf if setting.for_efficacy else -math.inf

    def final_z_in(self, fraction: float, setting: Setting) -> float:
        if not self.z:
            raise DesignError("z must end with the value for the final analysis, but is empty")
        return self.z[-1]


def probability_at(look: int, at: Sequence[int] | None, by_look: Sequence[float], otherwise: float) -> float:
    """`by_look` is for the interim looks where a rule applies. A look beyond those planned keeps the last."""
    position = look - 1 if at is None else sum(earlier < look for earlier in at)
    return by_look[min(position, len(by_look) - 1)] if by_look else otherwise


@dataclass(frozen=True)
class _OnProbability(Rule):
    """`by_look` replaces `probability` at the interim looks where the rule applies."""

    probability: float
    by_look: Sequence[float] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        check.probability("probability", self.probability)
        object.__setattr__(self, "by_look", check.each("by_look", self.by_look, check.probability))

    def _probability(self, look: int) -> float:
        return probability_at(look, self.at, self.by_look, self.probability)


@dataclass(frozen=True)
class Bayesian(_OnProbability):
    """`prior` may be a function of the maximum information, for a prior that is a share of the trial's size."""

    prior: _Prior | Callable[[float], _Prior]

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (callable(self.prior) or hasattr(self.prior, "estimate_above")):
            raise ValueError(
                f"prior must be a prior for the effect, or a function that gives one, but is {self.prior!r}"
            )

    def _posterior(self, z: float, fraction: float, information: float) -> _Prior:
        prior = self.prior(information) if callable(self.prior) else self.prior
        se = 1 / math.sqrt(fraction * information)
        return prior.update(z * se, se)


@dataclass(frozen=True)
class PosteriorProbability(Bayesian):
    """Stop when the posterior chance of an effect above `beyond` rises (efficacy) or falls (futility) to `probability`.

    Args:
        probability: The chance at which to stop, above 0 and below 1.
        prior: A prior from `reportgen.stats.bayes`, or a function from the maximum information to one.
        by_look: Replaces `probability` at the interim looks where the rule applies.
        at: The interim looks where the rule applies, counting from 1; by default, all.
        beyond: The effect to beat; by default, zero.

    Example:
        >>> from reportgen.stats.bayes import Normal
        >>> from reportgen.stats.sequential import solve_design
        >>> rule = StoppingRule([0.5, 1], efficacy=PosteriorProbability(0.975, Normal(0, 0.2)))
        >>> solve_design(rule, 0.3, information=100).boundaries.efficacy.round(2).tolist()
        [2.4, 2.19]
    """

    beyond: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check.finite("beyond", self.beyond)

    def interim_z_in(self, look: int, fraction: float, setting: Setting) -> float:
        return self._z_for(self._probability(look), fraction, setting)

    def final_z_in(self, fraction: float, setting: Setting) -> float:
        return self._z_for(self.probability, fraction, setting)

    def _z_for(self, probability: float, fraction: float, setting: Setting) -> float:
        def excess(z: float) -> float:
            return self._posterior(z, fraction, setting.information).above(self.beyond) - probability

        return threshold(excess, self.beyond * math.sqrt(fraction * setting.information), 1.0)


@dataclass(frozen=True)
class PredictiveProbability(Bayesian):
    """Stop when the predictive chance of passing the final test rises or falls to `probability`.

    Args:
        probability: The chance at which to stop, above 0 and below 1.
        prior: A prior from `reportgen.stats.bayes`, or a function from the maximum information to one.
        by_look: Replaces `probability` at the interim looks where the rule applies.
        at: The interim looks where the rule applies, counting from 1; by default, all.

    Example:
        >>> from reportgen.stats.bayes import Normal
        >>> from reportgen.stats.sequential import solve_design
        >>> rule = StoppingRule([0.5, 1], futility=PredictiveProbability(0.1, Normal(0, 100)))
        >>> solve_design(rule, 0.3, information=100).boundaries.futility.round(2).tolist()
        [0.48, 1.96]
    """

    def interim_z_in(self, look: int, fraction: float, setting: Setting) -> float:
        if fraction >= 1:
            return setting.final_z

        def excess(z: float) -> float:
            needed, se = estimate_needed(z, fraction, setting.information, setting.final_z)
            posterior = self._posterior(z, fraction, setting.information)
            return posterior.estimate_above(needed, se) - self._probability(look)

        return threshold(excess, 0.0, 1.0)


@dataclass(frozen=True)
class ConditionalPower(_OnProbability):
    """Stop when the chance of passing the final test, under `effect`, rises or falls to `probability`.

    Args:
        probability: The chance at which to stop, above 0 and below 1.
        effect: The effect assumed from now on: a number, "null", "alternative" or "trend".
        by_look: Replaces `probability` at the interim looks where the rule applies.
        at: The interim looks where the rule applies, counting from 1; by default, all.

    Example:
        >>> from reportgen.stats.sequential import solve_design
        >>> rule = StoppingRule([0.5, 1], futility=ConditionalPower(0.5, "trend"))
        >>> solve_design(rule, 0.3, information=100).boundaries.futility.round(2).tolist()
        [1.39, 1.96]
    """

    effect: float | Literal["null", "alternative", "trend"] = "alternative"

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.effect, str):
            check.one_of("effect", self.effect, ("null", "alternative", "trend"))
        else:
            check.finite("effect", self.effect)

    def interim_z_in(self, look: int, fraction: float, setting: Setting) -> float:
        if fraction >= 1:
            return setting.final_z
        needed = setting.final_z + float(ndtri(self._probability(look))) * math.sqrt(1 - fraction)
        if self.effect == "trend":
            return needed * math.sqrt(fraction)
        if self.effect == "null":
            effect = 0.0
        elif self.effect == "alternative":
            effect = setting.alternative
        else:
            effect = self.effect
        return (needed - effect * math.sqrt(setting.information) * (1 - fraction)) / math.sqrt(fraction)


def estimate_needed(z: float, fraction: float, information: float, final_z: float) -> tuple[float, float]:
    """The estimate that the rest of the trial must give for z to end at `final_z`, and its standard error."""
    se = 1 / math.sqrt(information * (1 - fraction))
    return (final_z - z * math.sqrt(fraction)) / math.sqrt(1 - fraction) * se, se


@dataclass(frozen=True)
class StoppingRule:
    """A monitoring plan.

    Args:
        timing: The planned looks, as fractions of the maximum information that rise to 1.
        efficacy: The rule for stopping for benefit, if there is one.
        futility: The rule for stopping for futility, if there is one.
        alpha: The type I error, in total over the sides.
        sides: 1, or 2 to mirror the efficacy boundary for harm.
        binding: Whether the efficacy boundary may count on the futility rule being obeyed.
        beta: The type II error that a futility rule may spend.

    Example:
        >>> StoppingRule([0.5, 0.75, 1], efficacy=Spending("obrien_fleming"), futility=Spending("pocock")).timing
        (0.5, 0.75, 1.0)
    """

    timing: Sequence[float] = (1.0,)
    efficacy: Rule | None = None
    futility: Rule | None = None
    alpha: float = 0.025
    sides: int = 1
    binding: bool = False
    beta: float = 0.1

    def __post_init__(self) -> None:
        timing = check.each("timing", self.timing, check.number)
        object.__setattr__(self, "timing", timing)
        rises = all(later >= earlier * (1 + 1e-6) for earlier, later in pairwise(timing))
        if not timing or timing[0] <= 0 or timing[-1] != 1 or not rises:
            raise DesignError("timing must rise from above 0 and end in 1")
        for name, rule in (("efficacy", self.efficacy), ("futility", self.futility)):
            if rule is not None:
                check.instance(name, rule, Rule)
        check.number("alpha", self.alpha)
        check.number("beta", self.beta)
        if self.sides not in (1, 2) or not 0 < self.alpha / self.sides < 0.5:
            raise DesignError("sides must be 1 or 2, and alpha for one side between 0 and 0.5")
        if not 0 < self.beta < 1 - self.one_sided_alpha:
            raise DesignError("beta must lie between 0 and 1 - alpha")

    @property
    def one_sided_alpha(self) -> float:
        return self.alpha / self.sides

    @property
    def nominal_z(self) -> float:
        return -float(ndtri(self.one_sided_alpha))


def split_p(count: int, total: int, share: float) -> float:
    """The chance of `count` or more of `total` cases in an arm that has each with the chance `share`."""
    return float(bdtrc(count - 1, total, share)) if count else 1.0


def least_split(total: int, share: float, probability: float) -> int | None:
    """The fewest cases in that arm which meet the rule; None if even all of them would not."""
    # The slack lets a tail that equals the probability meet it, whatever the rounding.
    met = np.flatnonzero(bdtrc(np.arange(total), total, share) <= probability * (1 + 1e-12))
    return int(met[0]) + 1 if len(met) else None


def chance_met_by(most: int, share: float, probability: float, true_share: float | None = None) -> Array:
    """The chance that the rule has been met by each case from 1 to `most`. By default, that of a false alarm."""
    chance = share if true_share is None else true_share
    going_on, met = np.ones(1), np.zeros(most)
    for total in range(1, most + 1):
        going_on = np.convolve(going_on, [1 - chance, chance])
        if (least := least_split(total, share, probability)) is not None:
            met[total - 1], going_on = going_on[least:].sum(), going_on[:least]
    return met.cumsum()
