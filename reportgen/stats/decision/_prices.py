"""What the outcomes are worth to a sponsor (Cressie and Biele, 1992, equations 2.7 and 3.8)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from reportgen.stats import _checks as check
from reportgen.stats._numerics import Array, floats, normal_density


@dataclass(frozen=True)
class Prices:
    """Adopting gains `gain_per_unit` times a positive effect, and otherwise loses `loss`. Abandoning gains nothing.

    Args:
        gain_per_unit: The gain from adopting, for each unit of a positive effect.
        loss: The loss from adopting a treatment that is no better.
        cost_per_patient: The cost of a patient in either arm.
        cost_per_stage: The fixed cost of each stage, 0 or more. The others are above 0.

    Example:
        >>> Prices(gain_per_unit=5000, loss=2000, cost_per_patient=1, cost_per_stage=30).cost(10).tolist()
        [50.0]
    """

    gain_per_unit: float
    loss: float
    cost_per_patient: float
    cost_per_stage: float = 0.0

    def __post_init__(self) -> None:
        check.positive("gain_per_unit", self.gain_per_unit)
        check.positive("loss", self.loss)
        check.positive("cost_per_patient", self.cost_per_patient)
        check.not_negative("cost_per_stage", self.cost_per_stage)

    def cost(self, group_size: ArrayLike) -> Array:
        """Of one stage with this many patients in each of two arms."""
        return 2 * self.cost_per_patient * floats(group_size) + self.cost_per_stage

    def perfect_information(self, mean: ArrayLike, sd: ArrayLike) -> Array:
        """The expected gain of someone who will be told the true effect, for nothing, before choosing."""
        z = floats(mean) / floats(sd)
        return self.gain_per_unit * floats(sd) * (normal_density(z) + z * ndtr(z))

    def adopting(self, mean: ArrayLike, sd: ArrayLike) -> Array:
        """The expected gain of adopting now. Equation 3.8 is printed with the sign of its last term reversed."""
        return self.perfect_information(mean, sd) - self.loss * ndtr(-floats(mean) / floats(sd))

    def _regret(self, mean: ArrayLike, sd: ArrayLike) -> Array:
        """What choosing now gives up against perfect information."""
        return np.minimum(self.perfect_information(mean, sd), self.loss * ndtr(-floats(mean) / floats(sd)))
