"""Exact predictive probabilities and operating characteristics, beside vectorised simulation of the same things."""

import tracemalloc

from _timing import seconds, show

# isort: split
import numpy as np

from reportgen.stats.bayes import Beta
from reportgen.stats.estimation._summaries import score_test
from reportgen.stats.predictive import CountBoundaries, chance_of_success

EVENTS, SEEN = (40, 48), 100
SIZES, FUTILITY, RATES = [20, 50, 75, 100], [10, 27, 42, 58], np.linspace(0.3, 0.8, 100)


def wins(more0, more1, to_come):
    final = SEEN + to_come
    return score_test(EVENTS[0] + more0, final, EVENTS[1] + more1, final, "difference", 0.0)[0] >= 1.96


def enumerated(to_come=500):
    arms = [Beta(1, 1).update(events, SEEN).predict(to_come) for events in EVENTS]
    return chance_of_success(*arms, lambda more0, more1: wins(more0, more1, to_come))


def drawn():
    rng = np.random.default_rng(1)
    return wins(*(rng.binomial(500, rng.beta(1 + events, 1 + SEEN - events, 100_000)) for events in EVENTS), 500).mean()


def exact_design():
    crossing = CountBoundaries(SIZES, [21, 51, 76, 59], FUTILITY).crossing(RATES)
    return crossing.power, crossing.expected_fraction


def simulated_design():
    paths = (
        np.random.default_rng(1).binomial(np.diff([0, *SIZES]), RATES[:, None, None], (100, 10_000, 4)).cumsum(axis=2)
    )
    stops = paths <= FUTILITY
    return (~stops.any(axis=2)).mean(axis=1), np.take(SIZES, (stops | [False, False, False, True]).argmax(axis=2)).mean(
        axis=1
    ) / 100


ours, theirs = seconds(enumerated, drawn, repeats=21)
show(
    "Two arms, 500 to come in each, times faster than 100,000 draws",
    theirs / ours,
    at_least=3,
    detail=f"{enumerated():.4f} and {drawn():.4f}",
)
tracemalloc.start()
enumerated(5_000)
show("With 5,000 to come in each, peak MB allocated", tracemalloc.get_traced_memory()[1] / 1e6, at_most=500)
tracemalloc.stop()
ours, theirs = seconds(exact_design, simulated_design)
gap = np.abs(np.array(exact_design()) - simulated_design()).max()
show(
    "One arm at 100 rates, times faster than 10,000 trials at each",
    theirs / ours,
    at_least=20,
    detail=f"answers differ by at most {gap:.3f}",
)
