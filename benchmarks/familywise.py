"""The familywise error of each procedure over three looks, by seeded simulation of correlated z statistics."""

import math
import sys
from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy.special import ndtr, ndtri

from reportgen.stats.multiplicity import Graph, dunnett_design, sequential_p_values
from reportgen.stats.sequential import Spending, StoppingRule

ALPHA, NAMES = 0.025, ["a", "b", "c", "d"]
RULE = StoppingRule([1 / 3, 2 / 3, 1], Spending("obrien_fleming"))
HELD = [0.4, 0.75, 1.0]  # not as planned
GRAPHS = {
    "Fixed sequence": Graph.fixed_sequence(NAMES),
    "Holm": Graph.holm(NAMES),
    "Graph": Graph({"a": 0.6, "b": 0.4}, {"a": {"b": 0.5, "c": 0.5}, "b": {"d": 1}, "c": {"b": 1}, "d": {"a": 1}}),
}
# The mean of each z at the end; 0 is a true null.
TRUTHS = {"No effect": [0, 0, 0, 0], "One effect": [3, 0, 0, 0], "Three effects": [5, 5, 5, 0]}


def simulate(rng: np.random.Generator, trials: int, drifts: list[int], correlation: float) -> np.ndarray:
    """The axes are trial, hypothesis and look."""
    steps = np.diff(HELD, prepend=0)
    shared, own = rng.normal(size=(trials, 1, len(HELD))), rng.normal(size=(trials, len(drifts), len(HELD)))
    noise = (math.sqrt(correlation) * shared + math.sqrt(1 - correlation) * own) * np.sqrt(steps)
    return (noise + np.outer(drifts, steps)).cumsum(axis=2) / np.sqrt(HELD)


@cache
def _table(look: int) -> tuple[np.ndarray, np.ndarray]:
    grid = np.linspace(1.5, 8, 27)
    alone = ([z if place == look else None for place in range(len(HELD))] for z in grid)
    return grid, ndtri([sequential_p_values(RULE, HELD, z, final=True)[-1] for z in alone])


def sequential_p(z: np.ndarray) -> np.ndarray:
    """Interpolated from a table of the product's own values, which is smooth on the probit scale."""
    each = [ndtr(np.interp(z[..., look], *_table(look), left=np.inf)) for look in range(len(HELD))]
    return np.minimum.accumulate(np.stack(each, axis=-1), axis=-1)


def graph_error(graph: Graph, z: np.ndarray, null: np.ndarray) -> float:
    p, errors = sequential_p(z), 0
    for trial in p[(p[:, null, -1] <= ALPHA).any(axis=1)]:  # in the rest, no true null could be rejected
        verdicts = graph.test([dict(zip(NAMES, look, strict=True)) for look in trial.T.tolist()], ALPHA)
        errors += any(verdicts[name].rejected for name, is_null in zip(NAMES, null, strict=True) if is_null)
    return errors / len(z)


def errors(trials: int, correlation: float, seed: int = 1) -> Iterator[tuple[str, dict[str, float]]]:
    """For each procedure, the share of trials that reject a true null, under each truth."""
    rng = np.random.default_rng(seed)
    drawn = [(name, simulate(rng, trials, mean, correlation), np.equal(mean, 0)) for name, mean in TRUTHS.items()]
    for procedure, graph in GRAPHS.items():
        yield procedure, {truth: graph_error(graph, z, null) for truth, z, null in drawn}
    design = dunnett_design(RULE, arms=len(NAMES), allocation=correlation / (1 - correlation), information=1)
    bounds = design.at_looks(HELD, final=True).efficacy
    yield "Dunnett", {truth: float((z[:, null] >= bounds).any(axis=(1, 2)).mean()) for truth, z, null in drawn}


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 200_000
    print(f"{count:,} trials each; standard error {100 * math.sqrt(ALPHA * (1 - ALPHA) / count):.3f}%\n")
    print(f"| Procedure | Correlation | {' | '.join(TRUTHS)} |\n|---|---|---|---|---|")
    for seed, correlation in enumerate((0.2, 0.8)):
        for procedure, found in errors(count, correlation, seed):
            print(f"| {procedure} | {correlation} | {' | '.join(f'{error:.2%}' for error in found.values())} |")
