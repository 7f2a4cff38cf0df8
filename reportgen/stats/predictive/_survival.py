"""The rest of a time-to-event trial: events to expect at today's rates, and a simulation of its end.

The simulation draws from a piecewise exponential posterior with proportional hazards.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from reportgen.stats._numerics import Array, Mask

DAYS_AHEAD = np.arange(25 * 365.0)
_RECENT_DAYS = 183
_CELLS = 400_000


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


@dataclass(frozen=True)
class FollowUp:
    """Each patient so far, and those to come.

    `resumes` is when a patient's unobserved follow-up begins, measured from the cut-off: zero or less for someone at
    risk, and infinite for one who has had the event or is lost. `entries` are the times at which new patients enter.
    """

    time: Array
    event: Mask
    treated: Mask
    resumes: Array
    entries: Array = field(default_factory=lambda: np.zeros(0))
    share_treated: float = 0.5
    competing: Mask | None = None


def _scores(time: Array, event: Mask, treated: Mask, ratio: float) -> tuple[Array, Array]:
    """For each row of patients, the score for the log hazard ratio at `ratio`, and its variance."""
    order = np.argsort(-(time - 1e-9 * event), axis=1)
    event, treated = np.take_along_axis(event, order, 1), np.take_along_axis(treated, order, 1)
    at_risk = treated.cumsum(axis=1)
    share = ratio * at_risk / (np.arange(1, time.shape[1] + 1) + (ratio - 1) * at_risk)
    return (event * (treated - share)).sum(axis=1), (event * share * (1 - share)).sum(axis=1)


def _until_competing(data: FollowUp, treated: Mask, rng: np.random.Generator) -> Array:
    """For each row of patients, the further time to a competing event, at a constant hazard drawn for each arm."""
    if data.competing is None:
        return np.full(treated.shape, np.inf)
    hazards = [
        rng.gamma(data.competing[arm].sum() + 0.5, 1 / max(data.time[arm].sum(), 1e-12), (len(treated), 1))
        for arm in (data.treated, ~data.treated)
    ]
    return rng.standard_exponential(treated.shape) / np.where(treated, *hazards)


def simulate_final_scores(
    data: FollowUp, log_ratios: Array, events: int, *, null: float = 0.0, pieces: int = 4, seed: int = 1
) -> tuple[Array, Array]:
    """What the rest of the trial adds to the log-rank O - E and to its variance, for each drawn log hazard ratio.

    Each simulated trial ends when it has `events` in all, or has nobody left at risk. The control hazard is constant
    between quantiles of the event times. Given the ratio, each piece has a gamma posterior (flat prior on its log).
    """
    rng, ratio = np.random.default_rng(seed), math.exp(null)
    times = data.time[data.event]
    cuts = np.quantile(times, np.linspace(0, 1, min(pieces, max(len(times) // 5, 1)) + 1)[1:-1], method="lower")
    starts = np.unique(np.r_[0, cuts[cuts < times.max()]])
    widths = np.diff(np.r_[starts, np.inf])
    seen = np.bincount(np.maximum(np.searchsorted(starts, times, side="left") - 1, 0), minlength=len(starts))
    time, resumes = np.r_[data.time, np.zeros(len(data.entries))], np.r_[data.resumes, data.entries]
    spent = np.clip(time[:, None] - starts, 0, widths)
    exposure = [spent[: len(data.time)][arm].sum(axis=0) for arm in (~data.treated, data.treated)]
    event = np.r_[data.event, np.zeros(len(data.entries), bool)]
    wanted = min(events - len(times), int(np.isfinite(resumes).sum()))
    now = _scores(data.time[None], data.event[None], data.treated[None], ratio)
    parts = []
    for ratios in np.array_split(np.exp(log_ratios)[:, None], math.ceil(len(log_ratios) * len(time) / _CELLS)):
        hazards = rng.gamma(seen, 1 / np.maximum(exposure[0] + ratios * exposure[1], 1e-12))
        treated = np.c_[
            np.tile(data.treated, (len(ratios), 1)), rng.random((len(ratios), len(data.entries))) < data.share_treated
        ]
        left = hazards @ spent.T + rng.standard_exponential(treated.shape) / np.where(treated, ratios, 1)
        failure = np.zeros(treated.shape)
        for piece, width in enumerate(widths):
            step = np.clip(left / hazards[:, piece, None], 0, width)
            failure, left = failure + step, left - step * hazards[:, piece, None]
        ruled_out = time + _until_competing(data, treated, rng)
        dates = np.where(failure <= ruled_out, resumes + failure - time, np.inf)
        end = (
            np.minimum(np.partition(dates, wanted - 1, axis=1)[:, wanted - 1, None], 1e300)
            if wanted > 0
            else np.full((len(ratios), 1), -1e300)
        )
        final_time = np.minimum(np.minimum(failure, ruled_out), time + np.maximum(end - resumes, 0))
        parts.append(_scores(np.where(np.isfinite(resumes), final_time, time), event | (dates <= end), treated, ratio))
    return np.concatenate([part[0] for part in parts]) - now[0], np.concatenate([part[1] for part in parts]) - now[1]
