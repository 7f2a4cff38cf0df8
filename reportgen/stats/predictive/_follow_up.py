"""The share of its final information that an estimate has, where patients already in go on adding to it."""

import numpy as np

from reportgen.stats._numerics import Array, Mask


def horizon_variances(time: Array, event: Mask, lost: Mask, horizon: float, *, area: bool) -> tuple[float, float]:
    """Greenwood's variance for one arm: now, and once all who are not `lost` have been followed to the horizon."""
    moments, place = np.unique(time, return_inverse=True)
    at_risk = np.bincount(place)[::-1].cumsum()[::-1]
    within = moments <= horizon
    hazard, loss = ((np.bincount(place, ended) / at_risk)[within] for ended in (event, lost))
    moments, at_risk, survival = moments[within], at_risk[within], np.cumprod(1 - hazard)
    if area:
        weight = (survival * np.diff(moments, append=horizon))[::-1].cumsum()[::-1]
    else:
        weight = np.full(len(moments), np.prod(1 - hazard))
    terms = weight**2 * hazard / np.maximum(1 - hazard, 1e-12)
    at_risk_in_the_end = len(time) * np.cumprod(np.r_[1.0, 1 - hazard - loss])[:-1]
    return float((terms / at_risk).sum()), float((terms / at_risk_in_the_end).sum())


def share_with_frailty(exposure: Array, inflation: float, more_events: float, more_patients: float) -> float:
    """For a ratio of rates whose variance is `inflation` times Poisson's, as events and patients grow by these factors.

    Poisson's part of the variance falls with the events. The rest comes from differences between patients, and falls
    only with more patients, or as longer follow-up evens out their exposure.
    """
    more_patients = min(more_patients, more_events)
    uneven = float(exposure.var() / exposure.mean() ** 2)
    evened = (1 + uneven * (more_patients / more_events) ** 2) / (1 + uneven)
    between = max(inflation - 1, 0.0)
    return (1 / more_events + between * evened / more_patients) / (1 + between)
