"""Calibration of the hierarchical model of adverse events, by seeded simulation. docs/methods.md has the figures."""

import sys

import numpy as np
from scipy.special import expit, logit

from reportgen.stats.bayes import _shrinkage as model

SYSTEMS, TERMS, SIZE = 20, 300, 200
BANDS = (0, 0.05, 0.2, 0.5, 0.8, 0.95, 1.01)


def as_modelled(rng, system):
    affected = rng.random(SYSTEMS) < rng.random()
    share, mean = rng.choice(model.SHARES_OF_TERMS, SYSTEMS), rng.normal(0, model.SYSTEM_SD, SYSTEMS)
    follows = rng.random(TERMS) < (affected * share)[system]
    effects = follows * rng.normal(mean[system], model.WITHIN_SD)
    return np.where(rng.random(TERMS) < model.APART, rng.normal(0, model.APART_SD, TERMS), effects)


def same_with_control_fixed(rng, system):
    return as_modelled(rng, system)


def nothing(rng, system):
    return np.zeros(TERMS)


def two_systems_tripled(rng, system):
    return np.log(3) * (system < 2)


def scattered(rng, system):
    """Unlike the model: a tenth of the terms are tripled, with no regard to their systems."""
    return np.log(3) * (rng.random(TERMS) < 0.1)


def trials(truth, count, seed=1):
    """For each, the counts, the true effects and the fitted ones, of the terms that somebody had."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        system, base = rng.integers(SYSTEMS, size=TERMS), rng.normal(logit(0.008), 1.2, TERMS)
        effects = truth(rng, system)
        # The model learns nothing from a term's total, so in its own world the total tells nothing.
        control = base + np.log(2 * expit(-effects)) if truth is as_modelled else base
        counts = rng.binomial(SIZE, expit(np.column_stack([control + effects, control])))
        seen = counts.any(axis=1)
        yield counts[seen], effects[seen], *model.shrink(counts[seen], (SIZE, SIZE), system[seen])


def main(count):
    for truth in (as_modelled, same_with_control_fixed, nothing, two_systems_tripled, scattered):
        found = [(effects > 0, alone.raised, together.raised) for _, effects, alone, together in trials(truth, count)]
        raised, alone, chance = map(np.concatenate, zip(*found, strict=True))
        print(f"{truth.__name__}: {raised.sum() / count:.1f} of {len(raised) / count:.0f} terms raised")
        for name, flagged in (("alone > 97.5%", alone > 0.975), ("> 50%", chance > 0.5), ("> 95%", chance > 0.95)):
            true, false = ((flagged & which).sum() / count for which in (raised, ~raised))
            print(f"  {name}: {true:.2f} true, {false:.2f} false")
        band = np.digitize(chance, BANDS)
        for each in np.unique(band):
            inside = band == each
            print(f"  said {chance[inside].mean():.1%}, was {raised[inside].mean():.1%} of {inside.sum()}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 200)
