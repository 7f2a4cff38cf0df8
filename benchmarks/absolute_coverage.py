"""Coverage of the 95% interval for a difference in risk, in seeded trials whose effects are drawn from the prior."""

import sys

import numpy as np

from reportgen.stats.bayes import AtKnownRisk, AtObservedRisk, Contrasted, Normal

PRIOR = Normal(-0.2, 0.25)
# Written here again, so that the truth does not come from the code that is being checked.
TREATED = {
    "ratio": lambda risk, ratio: np.minimum(risk * ratio, 1),
    "odds": lambda risk, ratio: risk * ratio / (1 - risk + risk * ratio),
    "hazard": lambda risk, ratio: 1 - (1 - risk) ** ratio,
}
# Each link of a risk, and its slope.
LINKED = {
    "ratio": lambda risk: (np.log(risk), 1 / risk),
    "odds": lambda risk: (np.log(risk / (1 - risk)), 1 / (risk * (1 - risk))),
    "hazard": lambda risk: (np.log(-np.log1p(-risk)), -1 / ((1 - risk) * np.log1p(-risk))),
}


def coverage(link, patients, count):
    """With the control risk typed truly, integrated over, and observed but taken as known."""
    rng = np.random.default_rng(1)
    control = rng.uniform(0.15, 0.5, count)
    risks = np.array([control, TREATED[link](control, np.exp(rng.normal(PRIOR.mean, PRIOR.sd, count)))])
    events = rng.binomial(patients, risks)
    seen = np.clip(events, 0.5, patients - 0.5) / patients
    values, slopes = LINKED[link](seen)
    estimates, ses = values[1] - values[0], np.sqrt((slopes**2 * seen * (1 - seen) / patients).sum(axis=0))
    # An equal-tailed interval covers the truth just when the chance below the truth is in neither tail.
    below = np.empty((count, 3))
    for trial, truth in enumerate(risks[1] - risks[0]):
        effect = Contrasted(PRIOR.update(estimates[trial], ses[trial]))
        readings = (
            AtKnownRisk(effect, link, control[trial]),
            AtObservedRisk(effect, link, (events[0, trial], patients), (events[1, trial], patients)),
            AtKnownRisk(effect, link, seen[0, trial]),
        )
        below[trial] = [reading.below(truth) for reading in readings]
    return (np.abs(below - 0.5) < 0.475).mean(axis=0)


def main(count):
    print(f"{count:,} trials a row; the standard error is {np.sqrt(0.95 * 0.05 / count):.1%}")
    for link in TREATED:
        for patients in (100, 1000):
            typed, observed, naive = coverage(link, patients, count)
            print(f"{link}, {patients} an arm: typed {typed:.1%}, observed {observed:.1%}; as if known {naive:.1%}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
