"""Cressie and Biele's first example, beside direct quadrature for each candidate size."""

import runpy
import tracemalloc

from _timing import ROOT, seconds, show

from reportgen.stats.bayes import Normal
from reportgen.stats.decision import Prices, solve_policy

direct_gains = runpy.run_path(str(ROOT / "tests" / "direct_decision.py"))["direct_gains"]


def ours(stages: int = 3, fineness: float = 1) -> float:
    return solve_policy(Normal(0, 1), 2, Prices(5000, 2000, 1), stages, fineness=fineness).expected_net_gain


def direct(points: int) -> float:
    # It is told that no group above 70 is ever best, which ours has to find out.
    return float(direct_gains(0, 1, 2, 5000, 2000, 3, range(1, 71), points=points).max())


exact = ours(fineness=4)
error = abs(ours() - exact)
for points in (51, 101, 201, 401, 801):
    if (its_error := abs(direct(points) - exact)) <= error:
        break
fast, slow = seconds(ours, lambda: direct(points), repeats=1)
detail = f"{slow:.1f} s with {points} points and an error of {its_error:.1g}; ours {fast:.2f} s and {error:.1g}"
show("Direct quadrature, over ours", slow / fast, at_least=20, detail=detail)

for stages in (3, 10):
    (taken,) = seconds(lambda stages=stages: ours(stages), repeats=3)
    tracemalloc.start()
    ours(stages)
    print(f"{stages} stages: {taken:.2f} s, {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB allocated at most")
    tracemalloc.stop()
