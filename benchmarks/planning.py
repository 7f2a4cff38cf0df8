"""A design report with 50 scenarios and five candidates, against the same design with neither."""

import json
import tempfile
from pathlib import Path

from _timing import PARAMS, run, seconds, show
from ruamel.yaml import YAML

SCENARIOS = {
    "control_rate": [0.1, 0.15, 0.2, 0.25, 0.3],
    "alternative": [0.6, 0.65, 0.7, 0.75, 0.8],
    "power": [0.8, 0.9],
}


def main() -> None:
    trial = YAML(typ="safe").load(PARAMS / "funding.yaml")
    plain = {key: value for key, value in trial["design"].items() if key not in ("scenarios", "candidates")}
    rules = {key: plain[key] for key in ("efficacy", "futility")}
    more = {"Rarer": rules | {"control_rate": 0.15}, "Weaker": rules | {"alternative": 0.75}}
    full = plain | {"scenarios": SCENARIOS, "candidates": trial["design"]["candidates"] | more}
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)

        def report(name: str, design: dict):
            (folder / f"{name}.yaml").write_text(json.dumps(trial | {"design": design}, default=str))
            return lambda: run("reportgen", "design", folder / f"{name}.yaml", "--out", folder / name)

        without, with_both = seconds(report("plain", plain), report("full", full), repeats=3)
    show("50 scenarios and five candidates, times a plain design report", with_both / without, at_most=1.3)


if __name__ == "__main__":
    main()
