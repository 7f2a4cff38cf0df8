"""A portfolio of 100 simulated trials under five priors, beside one final report and beside 1,000 trials."""

import json
import tempfile
import time
from pathlib import Path

import numpy as np
from _timing import PARAMS, peak_megabytes, run, seconds, show

PRIORS = {
    "reference": {"family": "reference"},
    "sceptical": {"family": "sceptical"},
    "enthusiastic": {"family": "enthusiastic"},
    "cautious": {"family": "normal", "centre": 1, "sd": 0.35},
    "pessimistic": {"family": "normal", "centre": 1.2, "sd": 0.3},
}


def portfolio(folder: Path, trials: int) -> Path:
    """From 20 to 3,000 patients in an arm, so that some trials need the likelihood itself."""
    random = np.random.default_rng(1)
    sizes = np.exp(random.uniform(np.log(20), np.log(3000), trials)).astype(int)
    rows = [f"t{at},{random.binomial(n, 0.12)},{n},{random.binomial(n, 0.15)},{n}" for at, n in enumerate(sizes)]
    heading = "id,treatment_events,treatment_n,control_events,control_n"
    (folder / f"{trials}.csv").write_text("\n".join([heading, *rows]))
    file = {
        "format": 1,
        "portfolio": {"id": f"of-{trials}", "table": f"{trials}.csv"},
        "endpoint": {"name": "Death", "measure": "odds_ratio", "benefit": "lower"},
        "design": {"alternative": 0.7},
        "interpretation": {"priors": PRIORS, "thresholds": [0.8]},
    }
    (folder / f"{trials}.yaml").write_text(json.dumps(file))
    return folder / f"{trials}.yaml"


with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    final, hundred = seconds(
        lambda: run("reportgen", "final", PARAMS / "colon.yaml", "--out", folder),
        lambda: run("reportgen", "portfolio", portfolio(folder, 100), "--out", folder),
        repeats=3,
    )
    start = time.perf_counter()
    memory = peak_megabytes("reportgen", "portfolio", portfolio(folder, 1000), "--out", folder)
    thousand = time.perf_counter() - start
show("100 trials, over one final report", hundred / final, at_most=2, detail=f"{hundred:.1f} s and {final:.1f} s")
show("1,000 trials over 100", thousand / hundred, at_most=10, detail=f"{thousand:.1f} s")
show("Peak memory for 1,000 trials, in GB", memory / 1000, at_most=1)
