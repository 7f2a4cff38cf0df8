"""A design's boundaries on scales other than z: the effect, the p-value, the error spent and conditional power."""

import math

import numpy as np
from scipy.special import ndtr

from reportgen.stats._numerics import Array
from reportgen.stats.sequential._boundaries import Boundaries
from reportgen.stats.sequential._design import Design
from reportgen.stats.sequential._solve import conditional_power


def effects_at(design: Design, kind: str) -> Array:
    return getattr(design.boundaries, kind) / np.sqrt(design.boundaries.fractions * design.information)


def nominal_p(z: float, kind: str) -> float:
    return float(ndtr(z if kind == "harm" else -z))


def cumulative_alpha(design: Design, boundaries: Boundaries) -> list[float]:
    held = boundaries.fractions > 0
    if not held.any():
        return [0.0] * len(held)
    informative = Boundaries(*(values[held] for values in vars(design.as_binding(boundaries)).values()))
    return [0.0] * int((~held).sum()) + design.alpha_by_look(informative)


def error_spent(design: Design, kind: str) -> list[float]:
    """By each planned look, on that side. For futility it is the type II error at `effect_rejected`."""
    bounds = design.boundaries
    if kind == "futility":
        drift = design.futility_drift or float(design.drifts_at(design.alternative or math.nan)[0])
        if not math.isfinite(drift):
            return [math.nan] * len(bounds.fractions)
        return bounds.crossing(drift).futility[0].cumsum().tolist()
    if design.rule.sides == 2 and design.rule.binding:
        return getattr(bounds.crossing(0.0), kind)[0].cumsum().tolist()
    return [alpha / design.rule.sides for alpha in cumulative_alpha(design, bounds)]


def effect_rejected(design: Design) -> float | None:
    return float(design.effects_at(design.futility_drift)[0]) if design.futility_drift else design.alternative


def power_from(design: Design, look: int, z: float) -> list[float | None]:
    """Conditional power at a planned look, under the null, the alternative and the trend."""
    if (fraction := float(design.boundaries.fractions[look])) >= 1:
        return [None, None, None]
    drifts = [0.0, (design.alternative or 0.0) * math.sqrt(design.information), z / math.sqrt(fraction)]
    null, alternative, trend = conditional_power(design.as_binding(design.boundaries), look, z, drifts).tolist()
    return [null, alternative if design.alternative else None, trend]
