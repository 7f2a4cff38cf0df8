"""The trials that `error_rates.py` simulates. To add one, add a line to `SCENARIOS`.

A new type of outcome also needs a function that draws a patient's columns, and a line in `OUTCOMES`.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
from scipy.optimize import brentq

LOOKS = 3
Table = dict[str, np.ndarray]


@dataclass(frozen=True)
class Scenario:
    """`size` is patients or events, as in a design. `base` is the control arm's risk, or its mean count or hazard."""

    name: str
    measure: str
    truth: float
    size: int
    base: float = 0.0
    margin: float | None = None  # or a single arm's historical rate
    allocation: float = 1  # a whole number, or one over it
    strata: int | str = 0  # how many, or "matched" for one in each block of the randomisation
    covariate: bool = False
    spread: float = 1.0  # the treated arm's sd, or its `dispersion`, over control's
    dispersion: float = 0.0  # the variance of patients' rates, over their squared mean
    loss: float = 0.0  # the hazard of being lost on treatment, where events compete
    visits: int = 0  # events are seen only at so many visits
    outcome: dict = field(default_factory=dict)  # further keys for `data.outcome`
    endpoint: dict = field(default_factory=dict)  # and for `endpoint`
    design: dict = field(default_factory=dict)  # and for `design`

    @property
    def kind(self) -> str:
        """Its key in `OUTCOMES`."""
        return self.outcome.get("model", self.measure)

    @property
    def block(self) -> np.ndarray:
        """Who is treated in each block of the randomisation."""
        return np.repeat([False, True], [max(round(1 / self.allocation), 1), max(round(self.allocation), 1)])

    @property
    def sizes(self) -> list[int]:
        return [self.size * look // LOOKS for look in range(1, LOOKS + 1)]


def binary(rng, scenario, treated, prognosis):
    risk, effect = scenario.base * prognosis, scenario.truth
    on_treatment = {
        "risk_difference": risk + effect,
        "risk_ratio": risk * effect,
        "odds_ratio": risk * effect / (1 + risk * (effect - 1)),
        "proportion": effect,
    }[scenario.measure]
    risk = np.where(treated, on_treatment, risk)
    assert risk.min() >= 0 and risk.max() <= 1
    return {"value": rng.random(len(treated)) < risk}


def ordinal(rng, scenario, treated, prognosis):
    latent = np.log(prognosis * scenario.truth**treated) + rng.logistic(size=len(treated))
    return {"value": np.digitize(latent, [-2, -0.8, 0, 1.5])}


def continuous(rng, scenario, treated, prognosis):
    noise = rng.normal(size=len(treated)) * np.where(treated, scenario.spread, 1)
    return {"value": 3 * prognosis + scenario.truth * treated + noise}


def repeated(rng, scenario, treated, prognosis):
    """Three visits, after each of which a patient who is doing badly is the more likely to leave."""
    noise = rng.normal(size=(len(treated), 3)).cumsum(axis=1) * np.where(treated, scenario.spread, 1)[:, None]
    values = noise + np.outer(treated, [1, 2, 3]) * scenario.truth / 3
    values += 3 * (prognosis[:, None] - 1)
    leaves = rng.random((len(treated), 2)) < np.where(values[:, :2] > 0.5, 0.35, 0.05)
    values[:, 1:][leaves.cumsum(axis=1) > 0] = np.nan
    return {"value": values[:, -1], "series": values}


def counts(rng, scenario, treated, prognosis):
    exposure = rng.uniform(0.5, 1.5, len(treated))
    mean = scenario.base * prognosis * scenario.truth**treated * exposure
    if scenario.dispersion:
        variance = scenario.dispersion * np.where(treated, scenario.spread, 1)
        mean = mean * rng.gamma(1 / variance, variance)
    return {"value": rng.poisson(mean), "time": exposure}


def recurrences(rng, scenario, treated, prognosis):
    """Events come more often as time goes on."""
    table = counts(rng, scenario, treated, prognosis)
    times = np.sqrt(rng.random((len(treated), table["value"].max())) * table["time"][:, None])
    had = np.arange(times.shape[1]) < table["value"][:, None]
    return table | {"time": table["time"] ** 0.5, "series": np.where(had, times, np.nan)}


def time_to_event(rng, scenario, treated, prognosis):
    time = rng.exponential(1 / (scenario.base * prognosis * scenario.truth**treated))
    if scenario.visits:
        time, end = np.ceil(time * scenario.visits) / scenario.visits, 1.0
    else:
        end = rng.uniform(0.5, 1.5, len(treated))
    return {"value": time <= end, "time": np.minimum(time, end)}


def up_to_horizon(rng, scenario, treated, prognosis):
    """A quarter of those free of the event are censored before the horizon of 0.75."""
    ratio = _ratio_for(scenario.measure, scenario.base, scenario.truth) if scenario.truth else 1
    return time_to_event(rng, replace(scenario, truth=ratio), treated, prognosis)


@cache
def _ratio_for(measure, hazard, difference):
    """The hazard ratio that gives this difference at the horizon."""

    def value(rate):
        return -np.expm1(-0.75 * rate) / rate if measure == "rmst_difference" else np.exp(-0.75 * rate)

    return brentq(lambda ratio: value(ratio * hazard) - value(hazard) - difference, 1e-6, 1e3)


def competing(rng, scenario, treated, prognosis):
    """A share `base` of controls would have the event in the end, and the rest a competing one."""
    ratio, chance = prognosis * scenario.truth**treated, rng.random(len(treated))
    if scenario.kind == "fine_gray":
        reached = (1 - (1 - chance) ** (1 / ratio)) / scenario.base
        has_event = reached < 1
        time = np.where(has_event, -np.log1p(-reached * has_event), rng.exponential(np.where(treated, 0.5, 1)))
    else:
        own, other = scenario.base * ratio, (1 - scenario.base) * np.where(treated, 2, 1)
        has_event, time = chance < own / (own + other), rng.exponential(1 / (own + other))
    end = rng.uniform(0.5, 3, len(treated))
    if scenario.loss:
        end = np.where(treated, np.minimum(end, rng.exponential(1 / scenario.loss, len(end))), end)
    status = np.where(time > end, 0, np.where(has_event, 1, 2))
    return {"value": status == 1, "time": np.minimum(time, end), "status": status}


@dataclass(frozen=True)
class Outcome:
    """How to draw it, how a trial file names its columns, and whether its size counts events."""

    draw: Callable[..., Table]
    keys: dict
    by_events: bool = False


_BINARY = Outcome(binary, {"status": "value", "event": "1", "no_event": "0"})
_COMPETING = Outcome(
    competing, {"time": "time", "status": "status", "event": "1", "censored": "0", "competing": "2"}, by_events=True
)
OUTCOMES = dict.fromkeys(("risk_difference", "risk_ratio", "odds_ratio", "proportion", "standardised"), _BINARY) | {
    "common_odds_ratio": Outcome(ordinal, {"value": "value"}),
    "mean_difference": Outcome(continuous, {"value": "value"}),
    "repeated_measures": Outcome(
        repeated, {"file": "series.csv", "value": "value", "visit": "at", "visits": [0, 1, 2]}
    ),
    "cause_specific": _COMPETING,
    "fine_gray": _COMPETING,
    "negative_binomial": Outcome(counts, {"count": "value", "exposure": "time", "unit": "years"}, by_events=True),
    "lwyy": Outcome(
        recurrences, {"exposure": "time", "unit": "years", "recurrences": {"file": "series.csv", "time": "value"}}, True
    ),
    "rate_ratio": Outcome(counts, {"count": "value", "exposure": "time", "unit": "years"}, by_events=True),
    "hazard_ratio": Outcome(
        time_to_event, {"time": "time", "status": "value", "event": "1", "censored": "0", "unit": "years"}, True
    ),
}
OUTCOMES |= dict.fromkeys(
    ("rmst_difference", "survival_difference"), Outcome(up_to_horizon, OUTCOMES["hazard_ratio"].keys)
)


def patients(rng, scenario, blocks) -> Table:
    """In order of entry, randomised in blocks. A stratum moves the prognosis by up to 50%, the covariate by 30%."""
    width = len(scenario.block)
    treated = np.tile(scenario.block, blocks) | (scenario.measure == "proportion")
    table, prognosis = {"treated": treated}, np.ones(len(treated))
    if scenario.strata:
        count = blocks if scenario.strata == "matched" else scenario.strata
        stratum = np.arange(blocks) if scenario.strata == "matched" else rng.integers(count, size=blocks)
        table["stratum"] = np.repeat(stratum, width)
        prognosis *= rng.permutation(np.linspace(0.5, 1.5, count))[table["stratum"]]
    if scenario.covariate:
        table["covariate"] = rng.uniform(-1, 1, len(treated))
        prognosis *= 1 + 0.3 * table["covariate"]
    drawn = OUTCOMES[scenario.kind].draw(rng, scenario, treated, prognosis)
    return table | {name: column.astype(float) for name, column in drawn.items()}


def transfers(rng, scenario) -> list[Table]:
    """The data at each look: the blocks of patients who first bring the size up to that of the look."""
    width, by_events = len(scenario.block), OUTCOMES[scenario.kind].by_events
    blocks = int(2 * scenario.size / min(scenario.base, 1)) if by_events else scenario.size
    while True:
        table = patients(rng, scenario, blocks)
        reached = np.cumsum(table["value"] if by_events else np.ones(blocks * width))[width - 1 :: width]
        if reached[-1] >= scenario.size:
            ends = (np.searchsorted(reached, scenario.sizes) + 1) * width
            return [{name: column[:end] for name, column in table.items()} for end in ends]
        blocks *= 2


_HORIZON = {"endpoint": {"horizon": 0.75}}
_SCALE = {"endpoint": {"levels": [0, 1, 2, 3, 4]}}
_NEGATIVE_BINOMIAL, _LWYY = {"model": "negative_binomial"}, {"model": "lwyy"}
SCENARIOS = [
    Scenario("Risk 40%", "risk_difference", 0, 60, 0.4),
    Scenario("Risk 15%, 2:1", "risk_difference", 0.1, 450, 0.15, margin=0.1, allocation=2),
    Scenario("Risk 20%, matched pairs", "risk_difference", 0.1, 300, 0.2, margin=0.1, strata="matched"),
    Scenario(
        "Risk 30%, covariate, `test: model`", "risk_difference", 0, 60, 0.3, covariate=True, outcome={"test": "model"}
    ),
    Scenario("Risk 1%, 2:1", "risk_ratio", 1, 2700, 0.01, allocation=2),
    Scenario("Risk 30%, 4 strata", "risk_ratio", 1.3, 600, 0.3, margin=1.3, strata=4),
    Scenario("Risk 50%, matched pairs", "risk_ratio", 0.2, 180, 0.5, strata="matched"),
    Scenario("Risk 90%", "odds_ratio", 0.5, 150, 0.9, margin=0.5),
    Scenario("Risk 30%, 4 strata, covariate", "odds_ratio", 1, 240, 0.3, strata=4, covariate=True),
    Scenario("Risk 50%, matched pairs", "odds_ratio", 0.1, 180, 0.5, strata="matched"),
    Scenario("5 levels", "common_odds_ratio", 1, 60, **_SCALE),
    Scenario("5 levels, 2:1, 3 strata", "common_odds_ratio", 1.5, 270, margin=1.5, allocation=2, strata=3, **_SCALE),
    Scenario("5 levels, matched pairs", "common_odds_ratio", 0.4, 180, strata="matched", **_SCALE),
    Scenario("Normal", "mean_difference", 0, 18),
    Scenario("2:1, control's sd twice as large", "mean_difference", -3, 27, allocation=2, spread=0.5),
    Scenario("3 strata, covariate", "mean_difference", 0.3, 60, margin=0.3, strata=3, covariate=True),
    Scenario(
        "2:1, control's sd twice as large, covariate",
        "mean_difference",
        0,
        180,
        allocation=2,
        spread=0.5,
        covariate=True,
    ),
    Scenario("3 visits, dropout", "mean_difference", 0, 90, outcome={"model": "repeated_measures"}),
    Scenario(
        "3 visits, dropout, 2:1, 3 strata, covariate",
        "mean_difference",
        1,
        180,
        margin=1,
        allocation=2,
        strata=3,
        covariate=True,
        outcome={"model": "repeated_measures"},
    ),
    Scenario("Mean 2, overdispersed", "rate_ratio", 1, 120, 2, dispersion=1),
    Scenario("Mean 1, overdispersed, 2:1", "rate_ratio", 1.25, 600, 1, margin=1.25, allocation=2, dispersion=2),
    Scenario("Mean 3, overdispersed, matched pairs", "rate_ratio", 0.2, 300, 3, strata="matched", dispersion=0.5),
    Scenario("Negative binomial, mean 2", "rate_ratio", 1, 240, 2, dispersion=1, outcome=_NEGATIVE_BINOMIAL),
    Scenario(
        "Negative binomial, mean 1, 2:1, 3 strata, covariate",
        "rate_ratio",
        1.25,
        450,
        1,
        margin=1.25,
        allocation=2,
        dispersion=0.5,
        strata=3,
        covariate=True,
        outcome=_NEGATIVE_BINOMIAL,
    ),
    Scenario("Recurrent, mean 2", "rate_ratio", 1, 120, 2, dispersion=1, outcome=_LWYY),
    Scenario(
        "Recurrent, mean 1, 2:1, 3 strata",
        "rate_ratio",
        1.25,
        450,
        1,
        margin=1.25,
        allocation=2,
        dispersion=1,
        strata=3,
        outcome=_LWYY,
    ),
    Scenario(
        "Recurrent, mean 3, matched pairs", "rate_ratio", 0.3, 300, 3, strata="matched", dispersion=0.5, outcome=_LWYY
    ),
    Scenario("Hazard 1, 2:1", "hazard_ratio", 1, 30, 1, allocation=2),
    Scenario("Hazard 0.05", "hazard_ratio", 0.1, 60, 0.05),
    Scenario("Hazard 0.5, 3 strata", "hazard_ratio", 1.3, 300, 0.5, margin=1.3, strata=3),
    Scenario("Hazard 1, tied at 4 visits", "hazard_ratio", 1.3, 300, 1, margin=1.3, visits=4),
    Scenario("Hazard 1, tied at 4 visits", "hazard_ratio", 0.3, 300, 1, visits=4),
    Scenario("Hazard 1, horizon", "rmst_difference", 0, 90, 1, **_HORIZON),
    Scenario("Hazard 1, horizon, 2:1, 3 strata", "rmst_difference", 0, 450, 1, allocation=2, strata=3, **_HORIZON),
    Scenario("Hazard 1, horizon", "survival_difference", 0, 300, 1, **_HORIZON),
    Scenario("Hazard 0.1, horizon, 2:1", "survival_difference", 0, 180, 0.1, allocation=2, **_HORIZON),
    Scenario("Competing, cause-specific", "hazard_ratio", 1, 90, 0.4, outcome={"model": "cause_specific"}),
    Scenario("Competing, Fine-Gray, 2:1", "hazard_ratio", 1, 90, 0.4, allocation=2, outcome={"model": "fine_gray"}),
    Scenario(
        "Competing, Fine-Gray, 3 strata", "hazard_ratio", 1.3, 240, 0.4, 1.3, strata=3, outcome={"model": "fine_gray"}
    ),
    Scenario("One arm", "proportion", 0.3, 60, margin=0.3),
]
