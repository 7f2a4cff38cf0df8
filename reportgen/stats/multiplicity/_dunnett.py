"""One boundary for several arms that share a control (Dunnett 1955; Magirr, Jaki and Whitehead 2012)."""

from collections.abc import Sequence
from dataclasses import dataclass

from reportgen.stats.sequential import Design, StoppingRule
from reportgen.stats.sequential._drift import Moments


@dataclass(frozen=True)
class DunnettDesign(Design):
    """One arm's comparison with control, under the boundary that all `arms` share."""

    @property
    def alpha_for_one(self) -> float:
        raise NotImplementedError

    def p_values(self, fractions: Sequence[float], z: Sequence[float | None], *, final: bool) -> tuple[float, float]:
        raise NotImplementedError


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
    raise NotImplementedError
