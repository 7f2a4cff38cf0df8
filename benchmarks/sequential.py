"""Group sequential designs beside rpact, on the same designs. Needs R with rpact (Debian: r-cran-rpact)."""

import subprocess
from pathlib import Path

from _timing import seconds, show

# isort: split
import numpy as np

from reportgen.stats.sequential import Spending, StoppingRule, solve_design


def design(looks: int = 5, futility: Spending | None = None) -> list[float]:
    found = solve_design(StoppingRule(np.arange(1, looks + 1) / looks, Spending(), futility, binding=True), 0.3)
    return [*found.boundaries.efficacy, found.inflation]


PLAIN = solve_design(StoppingRule(np.arange(1, 6) / 5, Spending()), information=100)


def curve() -> list[float]:
    crossing = PLAIN.crossing(np.linspace(0, 0.5, 1000))
    return np.r_[crossing.power, crossing.expected_fraction].tolist()


lines = subprocess.run(["Rscript", Path(__file__).with_suffix(".R")], check=True, capture_output=True, text=True).stdout
works = [
    ("Five-look alpha spending", design, 20),
    ("With binding beta spending", lambda: design(futility=Spending()), 100),
    ("Power and expected size at 1,000 effects", curve, 100),
]
for (name, work, target), line in zip(works, lines.splitlines(), strict=True):
    theirs, *answers = map(float, line.split())
    (ours,) = seconds(work, repeats=31)
    gap = np.abs(np.array(answers) - work()).max()
    detail = f"{1000 * ours:.2f} ms and {1000 * theirs:.0f} ms; answers differ by at most {gap:.0e}"
    show(f"{name}, times faster than rpact", theirs / ours, at_least=target, detail=detail)

five, fifty = seconds(design, lambda: design(50), repeats=31)
show("50 looks over 5 looks", fifty / five, at_most=30, detail=f"{1000 * fifty:.1f} ms and {1000 * five:.2f} ms")
