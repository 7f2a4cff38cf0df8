"""How many more events or outcomes to expect by each day from now, at today's rates."""

import numpy as np

from reportgen.stats._numerics import Array

DAYS_AHEAD = np.arange(25 * 365.0)
_RECENT_DAYS = 183


def recent_rate(days: Array, today: int) -> float:
    """Patients a day, from the days on which they entered, in order."""
    span = min(_RECENT_DAYS, today - days[0] + 1)
    return float((days > today - span).sum() / span)


def events_expected(hazard: float, at_risk: int, to_enter: int, rate: float) -> Array:
    events = -at_risk * np.expm1(-hazard * DAYS_AHEAD)
    if not to_enter:
        return events
    entering = np.minimum(DAYS_AHEAD, to_enter / rate)
    return events + rate * (
        entering + np.exp(-hazard * (DAYS_AHEAD - entering)) * np.expm1(-hazard * entering) / hazard
    )


def outcomes_expected(days: Array, today: int, lag: int) -> Array:
    """When each outcome is known `lag` days after entry."""
    waiting = np.searchsorted(days[days + lag > today] + lag - today, DAYS_AHEAD, side="right")
    return waiting + recent_rate(days, today) * np.maximum(DAYS_AHEAD - lag, 0)
