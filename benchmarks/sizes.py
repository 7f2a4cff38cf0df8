"""Whole trials of the number to randomise, simulated with their loss and non-adherence, against the power planned.

The patients are drawn from the assumptions as the trial file states them, and the tests are written afresh here.
"""

import json
import tempfile
from pathlib import Path

import numpy as np
from _timing import show
from scipy.stats import binom

from reportgen.analysis import Design
from reportgen.trial import load_trial

TRIALS, BATCH = 6000, 500
LOSS, ADHERENCE = 0.1, {"control": 0.95, "treatment": 0.85}
SHARES, MEDIAN, DROPOUT = np.array([0.3, 0.25, 0.25, 0.2]), 18, {"share": 0.1, "by_month": 12}
CALENDAR = {"control_median": MEDIAN, "accrual_months": 24, "follow_up_months": 12, "dropout": DROPOUT}
SPENDING = {"rule": "spending", "function": "obrien_fleming"}
rng = np.random.default_rng(29)


def by_arm(values, treated, known):
    """The count, mean and variance of each trial's controls, and of its treated."""
    for arm in (known & ~treated, known & treated):
        n = arm.sum(axis=1)
        mean = (values * arm).sum(axis=1) / n
        yield n, mean, ((values - mean[:, None]) ** 2 * arm).sum(axis=1) / (n - 1)


def welch(values, treated, known, null=0.0):
    (n0, mean0, variance0), (n1, mean1, variance1) = by_arm(values, treated, known)
    return (mean1 - mean0 - null) / np.sqrt(variance0 / n0 + variance1 / n1)


def pooled(values, treated, known):
    """Pearson's test for a binary outcome, and Wilcoxon's for ranks."""
    (n0, mean0, variance0), (n1, mean1, variance1) = by_arm(values, treated, known)
    squares = (n0 - 1) * variance0 + (n1 - 1) * variance1 + n0 * n1 / (n0 + n1) * (mean1 - mean0) ** 2
    return (mean1 - mean0) / np.sqrt(squares / (n0 + n1) * (1 / n0 + 1 / n1))


def log_rank(time, event, treated):
    order = np.argsort(-time, axis=1)
    event, treated = (np.take_along_axis(each, order, axis=1) for each in (event, treated))
    share = treated.cumsum(axis=1) / np.arange(1, time.shape[1] + 1)
    return (event * (treated - share)).sum(axis=1) / np.sqrt((event * share * (1 - share)).sum(axis=1))


def binary(control, treatment, margin=None):
    def z(takes, treated, known, _):
        values = rng.random(takes.shape) < np.where(takes, treatment, control)
        return pooled(values, treated, known) if margin is None else welch(values, treated, known, margin)

    return z


def normal(takes, treated, known, _):
    return welch(rng.normal(4 * takes, 10), treated, known)


def ordinal(takes, treated, known, _):
    below = SHARES.cumsum()[:-1]
    levels = np.searchsorted(np.log(below / (1 - below)), rng.logistic(np.log(1.8) * takes))
    counts = np.stack([((levels == level) & known).sum(axis=1) for level in range(len(SHARES))], axis=1)
    return pooled(np.take_along_axis(counts.cumsum(axis=1) - counts / 2, levels, axis=1), treated, known)


def counts(dispersion):
    def z(takes, treated, known, _):
        mean = np.where(takes, 0.7 * 1.2, 1.2)
        if dispersion > 1:
            mean = rng.gamma(mean / (dispersion - 1), dispersion - 1)
        return pooled(rng.poisson(mean), treated, known)

    return z


def restricted_mean(takes, treated, known, _):
    """Means to month 24 of 15.17 and 17.52, with a standard deviation of about 8.4."""
    return welch(np.minimum(rng.exponential(np.where(takes, 36, 24)), 24), treated, known)


def fixed_follow_up(takes, treated, known, _):
    time = rng.exponential(1 / (-np.log(1 - 0.3) * np.where(takes, 0.65, 1)))
    return log_rank(np.minimum(time, 1) * known - ~known, (time < 1) & known, treated)


def until_the_events(takes, treated, _, events):
    entry, lost = rng.uniform(0, 24, takes.shape), rng.exponential(-12 / np.log(1 - DROPOUT["share"]), takes.shape)
    time = rng.exponential(MEDIAN / np.log(2) / np.where(takes, 0.65, 1))
    dates = np.where(time < lost, entry + time, np.inf)
    end = np.partition(dates, events - 1, axis=1)[:, [events - 1]]
    return log_rank(np.minimum(np.minimum(time, lost), end - entry), dates <= end, treated)


RISK = {"alternative": 0.6, "control_rate": 0.3}
LOOKS = {"timing": [0.5, 1], "efficacy": SPENDING, "futility": SPENDING}
LOWER, HIGHER = {"benefit": "lower"}, {"benefit": "higher"}
# Each is a measure, the rest of the endpoint, a design, and the z of a batch of trials.
CASES = {
    "risk ratio": ("risk_ratio", LOWER, RISK, binary(0.3, 0.18)),
    "risk ratio, two looks": ("risk_ratio", LOWER, RISK | LOOKS, binary(0.3, 0.18)),
    "odds ratio, 2:1": (
        "odds_ratio",
        HIGHER,
        {"alternative": 2, "control_rate": 0.2, "allocation": 2},
        binary(0.2, 1 / 3),
    ),
    "risk difference, margin": (
        "risk_difference",
        HIGHER,
        {"null_value": -0.1, "alternative": 0.03, "control_rate": 0.6},
        binary(0.6, 0.63, -0.1),
    ),
    "means, 1:2": ("mean_difference", HIGHER, {"alternative": 4, "sd": 10, "allocation": 0.5}, normal),
    "ordinal": (
        "common_odds_ratio",
        HIGHER | {"levels": list("abcd")},
        {"alternative": 1.8, "control_shares": SHARES.tolist()},
        ordinal,
    ),
    "counts": ("rate_ratio", LOWER, {"alternative": 0.7, "control_events": 1.2}, counts(1)),
    "overdispersed counts": (
        "rate_ratio",
        LOWER,
        {"alternative": 0.7, "control_events": 1.2, "dispersion": 2},
        counts(2),
    ),
    "hazard ratio, fixed follow-up": (
        "hazard_ratio",
        LOWER,
        {"alternative": 0.65, "control_events": 0.3},
        fixed_follow_up,
    ),
    "hazard ratio, calendar": (
        "hazard_ratio",
        LOWER,
        {"alternative": 0.65, "calendar": CALENDAR, "loss": 0},
        until_the_events,
    ),
    "restricted mean": (
        "rmst_difference",
        HIGHER | {"horizon": 24},
        {"alternative": 2.346, "sd": 8.4},
        restricted_mean,
    ),
    "survival at a horizon": (
        "survival_difference",
        HIGHER | {"horizon": 24},
        {"alternative": 0.15, "control_rate": 0.5},
        binary(0.5, 0.65, 0.0),
    ),
}


def planned(measure: str, endpoint: dict, design: dict) -> Design:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "trial.yaml"
        endpoint = {"name": "Outcome", "measure": measure} | endpoint
        path.write_text(json.dumps({"format": 1, "trial": {"id": "t"}, "endpoint": endpoint, "design": design}))
        return Design.before_any_look(load_trial(path).study())


def wins(trial: Design, z_of) -> int:
    plan, arms = trial.first.plan, trial.recruitment.by_arm
    order = rng.permuted(np.tile(np.arange(trial.recruitment.total), (BATCH, 1)), axis=1)
    treated = order < arms["treatment"]
    adheres = rng.random(treated.shape) < np.where(treated, ADHERENCE["treatment"], ADHERENCE["control"])
    known, bounds = rng.random(treated.shape) >= plan.spec.loss, plan.design.boundaries
    going, won, state = np.ones(BATCH, bool), 0, rng.bit_generator.state
    for look, fraction in enumerate(plan.spec.timing):
        rng.bit_generator.state = state  # every look sees the same patients' outcomes
        so_far = known & (np.arange(treated.shape[1]) < fraction * treated.shape[1])
        z = plan.scale.sign * z_of(treated == adheres, treated, so_far, plan.size)
        won += int((going & (z >= bounds.efficacy[look])).sum())
        going &= (z < bounds.efficacy[look]) & (z > bounds.futility[look])
    return won


def compare(name: str, trial: Design, power: float) -> None:
    plan = trial.first.plan.attained[1]
    detail = f"{trial.recruitment.total} patients; planned {100 * plan:.1f}%, simulated {100 * power:.1f}%"
    show(f"{name}, points from the plan", 100 * abs(power - plan), at_most=2, detail=detail)


def main() -> None:
    for name, (measure, endpoint, design, z_of) in CASES.items():
        trial = planned(measure, endpoint, {"loss": LOSS, "adherence": ADHERENCE} | design)
        compare(name, trial, sum(wins(trial, z_of) for _ in range(TRIALS // BATCH)) / TRIALS)
    trial = planned("proportion", HIGHER, {"null_value": 0.2, "alternative": 0.35, "loss": LOSS})
    known = rng.binomial(trial.recruitment.total, 1 - LOSS, TRIALS)
    compare("single arm", trial, float((binom.sf(rng.binomial(known, 0.35) - 1, known, 0.2) <= 0.025).mean()))


if __name__ == "__main__":
    main()
