"""Design reports at the corners of the limits, against a small one. Give words to run only the corners so named."""

import json
import sys
import tempfile
import time
from pathlib import Path

from _timing import peak_megabytes, run, seconds, show

SPENDING = {"rule": "spending", "function": "obrien_fleming"}
UNIFORM = {"family": "beta", "a": 1, "b": 1}
BETA_RULES = {
    "efficacy": {"rule": "posterior", "probability": 0.995, "prior": UNIFORM},
    "futility": {"rule": "predictive", "probability": 0.02, "prior": UNIFORM},
}
SMALL = {"alternative": -0.2, "control_rate": 0.3, "size": 200, "timing": [0.5, 1], "efficacy": SPENDING}
LARGE = SMALL | {"alternative": -0.001, "size": 10_000_000}
EVENTS = {"alternative": 0.998, "size": 10_000_000, "efficacy": SPENDING, "futility": SPENDING}
ONE_ARM = {"null_value": 0.5, "alternative": 0.47, "size": 3000, "timing": [0.5, 1]} | BETA_RULES
HUNDRED = {"timing": [look / 100 for look in range(1, 101)]}
SHAPES = {f"Shape {n}": {"efficacy": {"rule": "unified", "shape": n / 10}, "futility": SPENDING} for n in range(5, 12)}
CUT_OFFS = {
    f"Cut-off {n}": BETA_RULES | {"futility": BETA_RULES["futility"] | {"probability": n / 100}} for n in range(1, 8)
}
PRIORS = {f"p{n}": {"family": "normal", "centre": 1 - n / 4000, "sd": n / 1000} for n in range(1, 13)}

# Each is a measure, a design and any priors.
CORNERS = {
    "10,000,000 patients": ("risk_difference", LARGE, None),
    "10,000,000 patients, 100 looks": ("risk_difference", LARGE | HUNDRED, None),
    "10,000,000 patients, beta rules": ("risk_difference", LARGE | BETA_RULES, None),
    "10,000,000 patients, rare, 100:1": (
        "risk_ratio",
        LARGE | {"alternative": 0.5, "control_rate": 0.0001, "allocation": 100},
        None,
    ),
    "20,000 patients, 1:100": ("risk_difference", SMALL | {"size": 20_000, "allocation": 0.01}, None),
    "8,000 patients, beta rules": ("risk_difference", SMALL | BETA_RULES | {"size": 8000, "alternative": -0.03}, None),
    "1,800 patients, beta rules, 7 candidates": (
        "risk_difference",
        SMALL | BETA_RULES | {"size": 1800, "alternative": -0.07, "candidates": CUT_OFFS},
        None,
    ),
    "600 patients, beta rules, 100 looks": ("risk_difference", SMALL | BETA_RULES | HUNDRED | {"size": 600}, None),
    "means, 100 looks": ("mean_difference", {"alternative": -0.1, "sd": 1, "efficacy": SPENDING} | HUNDRED, None),
    "events, 100 looks, 12 priors": ("hazard_ratio", EVENTS | HUNDRED, PRIORS),
    "events, 100 looks, 12 priors, 7 candidates": ("hazard_ratio", EVENTS | HUNDRED | {"candidates": SHAPES}, PRIORS),
    "one arm of 3,000": ("proportion", ONE_ARM, None),
    "one arm, solved near 3,000": ("proportion", ONE_ARM | {"size": None, "alternative": 0.464}, None),
    "one arm, solved, 100 looks": (
        "proportion",
        {"null_value": 0.5, "alternative": 0.464, "efficacy": SPENDING, "futility": SPENDING} | HUNDRED,
        None,
    ),
    "one arm of 3,000, 100 looks": ("proportion", ONE_ARM | HUNDRED, None),
    "one arm of 3,000, 100 looks, 7 candidates": ("proportion", ONE_ARM | HUNDRED | {"candidates": CUT_OFFS}, None),
}
LOOK = {"control": {"events": 750_000, "n": 2_500_000}, "treatment": {"events": 748_000, "n": 2_500_000}}


def trial_file(folder: Path, measure: str, design: dict, priors: dict | None, **blocks: object) -> Path:
    trial = {
        "format": 1,
        "trial": {"id": "t", "treatment": "New"} | ({} if measure == "proportion" else {"control": "Old"}),
        "endpoint": {"name": "Death", "measure": measure, "benefit": "lower"},
        "design": design,
        "interpretation": {"priors": priors},
    }
    (folder / "trial.yaml").write_text(json.dumps(trial | blocks))
    return folder / "trial.yaml"


def measure(name: str, small: float, *arguments: object) -> None:
    start = time.perf_counter()
    peak = peak_megabytes("reportgen", *arguments)
    show(f"{name}, times the small report", (time.perf_counter() - start) / small, at_most=4)
    show(f"{name}, peak MB", peak, at_most=1000)


def main(words: list[str]) -> None:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        out = "--out", folder / "reports"
        path = trial_file(folder, "risk_difference", SMALL, None)
        (small,) = seconds(lambda: run("reportgen", "design", path, *out), repeats=3)
        for name, corner in CORNERS.items():
            if all(word in name for word in words):
                measure(name, small, "design", trial_file(folder, *corner), *out)
        for name, rules in (("a look at 5,000,000", {}), ("a look at 5,000,000, beta rules", BETA_RULES)):
            if all(word in name for word in words):
                path = trial_file(folder, "risk_difference", LARGE | rules, None, looks=[LOOK])
                measure(name, small, "interim", path, "--out", folder / name)


if __name__ == "__main__":
    main(sys.argv[1:])
