"""Where a textbook test misses its level, or might. To add a corner, add a line to `CORNERS`."""

from dataclasses import dataclass

from _scenarios import Scenario


@dataclass(frozen=True)
class Corner:
    """The scenario's `truth` is its null value. `alternatives` has, for each size, the effect to give the power at."""

    scenario: Scenario
    alternatives: dict[int, float]
    as_totals: bool = False  # the trial file has only each arm's events and exposure


_UNEVEN = {"allocation": 2, "spread": 0.5}
_BY_MODEL = {"covariate": True, "outcome": {"test": "model"}}
_SCALE = {"endpoint": {"levels": [0, 1, 2, 3, 4]}}
CORNERS = [
    Corner(
        Scenario("Covariate, 2:1, control's sd double", "mean_difference", 0, 0, covariate=True, **_UNEVEN),
        {30: -1.0, 300: -0.3},
    ),
    Corner(
        Scenario(
            "3 visits, 2:1, control's sd double",
            "mean_difference",
            0,
            0,
            outcome={"model": "repeated_measures"},
            **_UNEVEN,
        ),
        {60: -1.4, 300: -0.6},
    ),
    Corner(
        Scenario(
            "Negative binomial, mean 2, 2:1, control's spread fourfold",
            "rate_ratio",
            1,
            0,
            2,
            allocation=2,
            dispersion=2,
            spread=0.25,
            outcome={"model": "negative_binomial"},
        ),
        {180: 0.4, 900: 0.65},
    ),
    Corner(
        Scenario(
            "Counts, mean 2, 2:1, control's spread fourfold",
            "rate_ratio",
            1,
            0,
            2,
            allocation=2,
            dispersion=2,
            spread=0.25,
        ),
        {180: 0.4, 900: 0.65},
    ),
    Corner(
        Scenario("Totals, with `dispersion: 2.5`", "rate_ratio", 1, 0, 1.4, dispersion=1, design={"dispersion": 2.5}),
        {120: 0.4, 1200: 0.75},
        as_totals=True,
    ),
    Corner(
        Scenario("Risk 30%, covariate, `test: model`", "risk_difference", 0, 0, 0.3, **_BY_MODEL), {60: -0.2, 600: -0.1}
    ),
    Corner(Scenario("Risk 30%, covariate, `test: model`", "risk_ratio", 1, 0, 0.3, **_BY_MODEL), {60: 0.3, 600: 0.65}),
    Corner(
        Scenario("Mean 2, covariate, `test: model`", "rate_ratio", 1, 0, 2, dispersion=1, **_BY_MODEL),
        {120: 0.4, 1200: 0.75},
    ),
    Corner(Scenario("Risk 5%, 3:1", "risk_ratio", 1, 0, 0.05, allocation=3), {240: 0.1, 2400: 0.5}),
    Corner(Scenario("Risk 50%", "risk_difference", 0, 0, 0.5), {60: -0.35, 600: -0.12}),
    Corner(Scenario("5 levels, 3:1", "common_odds_ratio", 1, 0, allocation=3, **_SCALE), {48: 0.2, 480: 0.6}),
]
