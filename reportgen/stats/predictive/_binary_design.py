"""The operating characteristics of any rule on two binary arms: exact where that is quick, and else simulated."""

from collections.abc import Callable, Sequence

import numpy as np

from reportgen.stats._numerics import Array, Integers
from reportgen.stats.predictive._counts import binomial, earlier_given_later
from reportgen.stats.sequential import Crossing

GO_ON, EFFICACY, FUTILITY, HARM = range(4)
SIMULATED_TRIALS = 100_000
_MOST_EXACT_WORK = 2e9  # multiplications

# For a look and lists of control and treatment events, what happens at each pair.
Verdicts = Callable[[int, Integers, Integers], Integers]


def is_quick(sizes: Sequence[tuple[int, int]]) -> bool:
    return sum(n0 * n1 * (n0 + n1) for n0, n1 in sizes) <= _MOST_EXACT_WORK


def _crossing(sizes: Sequence[tuple[int, int]], chances: Array) -> Crossing:
    totals = np.array(sizes).sum(axis=1)
    return Crossing(totals / totals[-1], chances[EFFICACY], chances[FUTILITY], chances[HARM])


def exact_crossing(
    sizes: Sequence[tuple[int, int]], verdicts: Verdicts, control_rate: float, rates: Sequence[float]
) -> Crossing:
    """`sizes` are control and treatment at each look; `rates` are the treatment's."""
    chances, going_on = np.zeros((4, len(rates), len(sizes))), np.ones((1, 1))
    for look, ((n0, n1), (before0, before1)) in enumerate(zip(sizes, [(0, 0), *sizes], strict=False)):
        reaching = earlier_given_later(before0, n0) @ going_on @ earlier_given_later(before1, n1).T
        verdict = verdicts(look, np.arange(n0 + 1), np.arange(n1 + 1))
        for reason in (EFFICACY, FUTILITY, HARM):
            chances[reason, :, look] = binomial(n1, rates) @ (
                binomial(n0, control_rate)[0] @ (reaching * (verdict == reason))
            )
        going_on = reaching * (verdict == GO_ON)
    return _crossing(sizes, chances)


def simulated_crossing(
    sizes: Sequence[tuple[int, int]], verdicts: Verdicts, control_rate: float, rates: Sequence[float], seed: int = 1
) -> Crossing:
    chances, rng = np.zeros((4, len(rates), len(sizes))), np.random.default_rng(seed)
    steps = np.diff([(0, 0), *sizes], axis=0)
    for row, rate in enumerate(rates):
        events = np.zeros((SIMULATED_TRIALS, 2), np.int64)
        for look, step in enumerate(steps):
            if not len(events):
                break
            events += rng.binomial(step, (control_rate, rate), events.shape)
            least, most = events.min(axis=0), events.max(axis=0)
            verdict = verdicts(look, np.arange(least[0], most[0] + 1), np.arange(least[1], most[1] + 1))[
                tuple((events - least).T)
            ]
            chances[:, row, look] = np.bincount(verdict, minlength=4) / SIMULATED_TRIALS
            events = events[verdict == GO_ON]
    return _crossing(sizes, chances)
