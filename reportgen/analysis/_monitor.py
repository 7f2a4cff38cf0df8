"""What can be asked of the looks held against a stopping rule, whether on the z scale or on counts."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Self

from reportgen.analysis._look import Look
from reportgen.stats.sequential import AdjustedInference
from reportgen.stats.sequential._boundaries import Crossed
from reportgen.trial._plan import Plan


@dataclass(frozen=True)
class Timing:
    """Where another comparison sets the pace. Each list has an entry for each look that was tested.

    `fractions` are of the information that the comparison will have at its end, and say how its looks are correlated.
    `spending_times` say how much of its alpha it has spent by each. Without them, both are its own share of its size.
    """

    fractions: list[float] | None = None
    spending_times: list[float] | None = None


@dataclass(frozen=True, repr=False)
class Monitor(ABC):
    """`looks` ends at the look where the trial stopped; overrun after that is not tested against a boundary.

    Effects are on the internal scale.
    """

    plan: Plan
    looks: tuple[Look, ...]

    @property
    def last(self) -> Look:
        return self.looks[-1]

    def at(self, look: Look) -> Self:
        return replace(self, looks=self.looks[: look.index + 1])

    @property
    def crossed_earlier(self) -> list[tuple[Look, Crossed]]:
        return [(look, kind) for look in self.looks[:-1] if (kind := self.crossed(look))]

    @property
    def overruled(self) -> list[tuple[Look, Crossed]]:
        """The boundaries that should have ended the trial and did not. They are left out of the ordering."""
        binding = bool(self.plan.spec.futility and self.plan.spec.futility.binding)
        return [(look, kind) for look, kind in self.crossed_earlier if binding or kind != "futility"]

    @property
    def assumed_effects(self) -> dict[str, float | None]:
        """Those at which conditional power is given."""
        return {"null": 0.0, "alternative": self.plan.alternative, "trend": self.last.effect_where(0)}

    def powers(self) -> dict[str, float | None]:
        """Conditional power under each assumed effect that there is."""
        known = {name: effect for name, effect in self.assumed_effects.items() if effect is not None}
        found = zip(known, self.conditional_power(list(known.values())), strict=True)
        return dict.fromkeys(self.assumed_effects) | dict(found)

    @abstractmethod
    def bound(self, look: Look, kind: str) -> float | None:
        """The least extreme value of the monitored statistic that stops the trial for this reason."""

    def z_bound(self, look: Look, kind: str) -> float | None:
        """As `bound`, if the monitored statistic is z."""
        return None

    @abstractmethod
    def crossed(self, look: Look) -> Crossed | None: ...

    @abstractmethod
    def conditional_power(self, effects: list[float]) -> list[float]:
        """The chance of success at a later look, if the rest of the data follow each effect."""

    @property
    @abstractmethod
    def adjusted(self) -> AdjustedInference | None:
        """Inference that allows for the looks, had the trial ended at the last."""
