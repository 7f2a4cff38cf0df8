"""Coverage of the shrunken subgroups' 95% intervals, with the effects drawn from their prior. Seeded."""

import sys

import numpy as np
from scipy.special import ndtr

from reportgen.stats.bayes import given_each_spread

TRIALS, BATCHES = 1000, 20
FACTORS = {
    "Four regions": ([0.055, 0.15, 0.16, 0.2], 0.25),
    "Two levels": ([0.1, 0.3], 0.15),
    "Twelve centres": (np.geomspace(0.1, 1, 12), 0.25),
    "A level with no data": ([0.1, 0.2, np.inf], 0.25),
}


def covered(rng, ses, scale):
    effects = 0.2 + np.abs(rng.normal(0, scale, (TRIALS, 1))) * rng.normal(size=(TRIALS, len(ses)))
    estimates = rng.normal(effects, np.where(np.isfinite(ses), ses, 0))
    logs, means, sds = given_each_spread(estimates, ses, scale)
    below = (np.exp(logs)[..., None] * ndtr((effects[:, None] - means) / sds)).sum(axis=1)
    return (np.abs(below - 0.5) < 0.475).mean(axis=0)


rng, worst = np.random.default_rng(1), 0.0
for name, (ses, scale) in FACTORS.items():
    shares = np.mean([covered(rng, np.array(ses), scale) for _ in range(BATCHES)], axis=0)
    worst = max(worst, np.abs(shares - 0.95).max())
    print(f"{name}: {shares.min():.1%} to {shares.max():.1%} over the levels, in {TRIALS * BATCHES:,} trials")
sys.exit(int(worst > 4 * np.sqrt(0.95 * 0.05 / (TRIALS * BATCHES))))
