"""Group sequential designs beside rpact and gsDesign, on the same designs.

Needs R with rpact (Debian: r-cran-rpact) and gsDesign (conda-forge: r-gsdesign). If gsDesign is in another
installation of R, give the path of its Rscript as the argument.
"""

import sys

from _timing import compare, from_r, seconds, show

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


works = [
    ("Five-look alpha spending", design, 20),
    ("With binding beta spending", lambda: design(futility=Spending()), 100),
    ("Power and expected size at 1,000 effects", curve, 100),
]
for (name, work, target), line in zip(works, from_r("sequential.R"), strict=True):
    compare(name, work, target, "rpact", line)
(line,) = from_r("sequential_gsdesign.R", *sys.argv[1:])
compare("Five-look alpha spending", design, 15, "gsDesign", line)

five, fifty = seconds(design, lambda: design(50), repeats=31)
show("50 looks over 5 looks", fifty / five, at_most=30, detail=f"{1000 * fifty:.1f} ms and {1000 * five:.2f} ms")
