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
_STANDARDISED = {"covariate": True, "outcome": {"model": "standardised"}}
_SCALE = {"endpoint": {"levels": [0, 1, 2, 3, 4]}}
_FINE_GRAY = {"outcome": {"model": "fine_gray"}}
_SURVIVING = {"endpoint": {"horizon": 0.75, "benefit": "higher"}}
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
        Scenario(
            "Recurrent, mean 2, 2:1, control's spread fourfold",
            "rate_ratio",
            1,
            0,
            2,
            allocation=2,
            dispersion=2,
            spread=0.25,
            outcome={"model": "lwyy"},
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
    Corner(Scenario("Risk 30%, standardised", "risk_difference", 0, 0, 0.3, **_STANDARDISED), {60: -0.2, 600: -0.1}),
    Corner(Scenario("Risk 30%, standardised", "risk_ratio", 1, 0, 0.3, **_STANDARDISED), {60: 0.3, 600: 0.65}),
    Corner(Scenario("Risk 30%, standardised", "odds_ratio", 1, 0, 0.3, **_STANDARDISED), {60: 0.25, 600: 0.55}),
    Corner(
        Scenario("Horizon, adjusted", "rmst_difference", 0, 0, 1, covariate=True, **_SURVIVING), {60: 0.15, 600: 0.06}
    ),
    Corner(
        Scenario("Horizon, adjusted", "survival_difference", 0, 0, 1, covariate=True, **_SURVIVING),
        {150: 0.2, 600: 0.12},
    ),
    Corner(Scenario("Risk 5%, 3:1", "risk_ratio", 1, 0, 0.05, allocation=3), {240: 0.1, 2400: 0.5}),
    Corner(Scenario("Risk 50%", "risk_difference", 0, 0, 0.5), {60: -0.35, 600: -0.12}),
    Corner(Scenario("5 levels, 3:1", "common_odds_ratio", 1, 0, allocation=3, **_SCALE), {48: 0.2, 480: 0.6}),
    Corner(Scenario("Times at 2 visits, margin 1.3", "hazard_ratio", 1.3, 0, 1, 1.3, visits=2), {120: 0.8, 820: 1}),
    Corner(
        Scenario(
            "Times at 2 visits, margin 1.3, matched pairs", "hazard_ratio", 1.3, 0, 1, 1.3, strata="matched", visits=2
        ),
        {120: 0.7, 820: 1},
    ),
    Corner(Scenario("Times, hazard 0.1, 3:1", "hazard_ratio", 1, 0, 0.1, allocation=3), {30: 0.3, 450: 0.7}),
    Corner(Scenario("Times, hazard 3, 2:1", "hazard_ratio", 1, 0, 3, allocation=2), {30: 0.3, 330: 0.7}),
    Corner(Scenario("Times, hazard 0.3, margin 2", "hazard_ratio", 2, 0, 0.3, 2), {30: 0.7, 330: 1.4}),
    Corner(
        Scenario(
            "Times, cause-specific, 3:1", "hazard_ratio", 1, 0, 0.4, allocation=3, outcome={"model": "cause_specific"}
        ),
        {30: 0.3, 450: 0.7},
    ),
    Corner(
        Scenario("Times, Fine-Gray, heavy loss on treatment", "hazard_ratio", 1, 0, 0.4, loss=1.5, **_FINE_GRAY),
        {60: 0.35, 450: 0.7},
    ),
    Corner(
        Scenario("Times, Fine-Gray, 3:1", "hazard_ratio", 1, 0, 0.4, allocation=3, **_FINE_GRAY), {30: 0.3, 450: 0.7}
    ),
    Corner(
        Scenario("Few events, totals, 3:1", "rate_ratio", 1, 0, 0.2, allocation=3), {30: 0.3, 450: 0.7}, as_totals=True
    ),
    Corner(
        Scenario("Few events, counts, 3:1", "rate_ratio", 1, 0, 0.5, allocation=3, dispersion=1), {30: 0.25, 450: 0.65}
    ),
    Corner(
        Scenario(
            "Few events, recurrent, 3:1", "rate_ratio", 1, 0, 0.5, allocation=3, dispersion=1, outcome={"model": "lwyy"}
        ),
        {30: 0.25, 450: 0.65},
    ),
    Corner(
        Scenario("Horizon, hazard 0.3, 1:2", "rmst_difference", 0, 0, 0.3, allocation=0.5, **_SURVIVING),
        {150: 0.06, 1500: 0.025},
    ),
    Corner(
        Scenario("Horizon, hazard 0.2, 1:2, margin", "rmst_difference", -0.04, 0, 0.2, -0.04, 0.5, **_SURVIVING),
        {150: 0.03, 1500: -0.01},
    ),
    Corner(
        Scenario("Horizon, hazard 0.15, margin", "rmst_difference", -0.06, 0, 0.15, -0.06, **_SURVIVING),
        {150: 0.01, 1500: -0.035},
    ),
    Corner(
        Scenario("Horizon, hazard 0.2, 3:1", "survival_difference", 0, 0, 0.2, allocation=3, **_SURVIVING),
        {180: 0.12, 1500: 0.06},
    ),
    Corner(
        Scenario("Horizon, hazard 0.2, 1:3", "survival_difference", 0, 0, 0.2, allocation=1 / 3, **_SURVIVING),
        {180: 0.12, 900: 0.07},
    ),
]
