"""The level through each kind of amendment, by simulation; and the cost of re-estimation to a design report.

Each trial has no effect. Its boundaries are those that the package gives for a trial file with that amendment.
"""

import json
import math
import tempfile
from pathlib import Path

from _timing import run, seconds, show

# isort: split
import numpy as np

import reportgen
from reportgen.stats.sequential import weighted_stages

TRIALS, ALPHA = 2_000_000, 0.025
SPENDING = {"rule": "spending", "function": "obrien_fleming"}
DESIGN = {"alternative": 0.75, "sizes": [200, 300, 400], "efficacy": SPENDING}
RULE = {"at": 2, "promising": [0.36, 0.9], "power": 0.9, "max_size": 800}
BLIND = {
    "a larger size": {"sizes": [200, 450, 600]},
    "a smaller size": {"sizes": [200, 250, 300]},
    "more looks": {"sizes": [200, 250, 300, 350, 400]},
    "Pocock's spending": {"sizes": [200, 300, 400], "efficacy": {"rule": "spending", "function": "pocock"}},
    "Haybittle-Peto's rule": {"sizes": [200, 300, 400], "efficacy": {"rule": "haybittle_peto"}},
    "fixed values that would overspend": {"sizes": [200, 300, 400], "efficacy": {"rule": "fixed", "z": [3, 2.2, 1.96]}},
}


def trial_file(folder: Path, name: str, **blocks: object) -> Path:
    endpoint = {"name": "Death", "measure": "hazard_ratio", "benefit": "lower"}
    path = folder / f"{name}.yaml"
    path.write_text(json.dumps({"format": 1, "trial": {"id": name}, "endpoint": endpoint, "design": DESIGN} | blocks))
    return path


def boundaries(folder: Path, knowledge: str, design: dict) -> np.ndarray:
    looks = [{"estimate": 1, "size": size, "final": size == design["sizes"][-1]} for size in design["sizes"]]
    amendment = {"after_look": 1, "knowledge": knowledge, "reason": "Simulated.", "design": design}
    monitor = reportgen.analyse(trial_file(folder, "amended", looks=looks, amendments=[amendment])).monitoring
    return monitor.boundaries.efficacy[:, None]


def usual_z(noise: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """A row for each look, and a column for each trial."""
    return np.cumsum(noise[: len(sizes)] * np.sqrt(np.diff(sizes, axis=0, prepend=0)), axis=0) / np.sqrt(sizes)


def show_level(what: str, rejected: np.ndarray, *, must_hold: bool = True) -> None:
    level, error = rejected.mean(), math.sqrt(ALPHA * (1 - ALPHA) / TRIALS)
    verdict = "holds" if level <= ALPHA + 3 * error else "MISSED" if must_hold else "is exceeded"
    print(f"{what}: {level:.4f} (standard error {error:.4f}; the level {verdict})", flush=True)


def most_damaging(first: np.ndarray, critical: float) -> np.ndarray:
    """The final size that gives the usual test its best chance of a false claim, as in Proschan and Hunsberger."""
    best = 200 * (critical / np.maximum(first, 1e-9)) ** 2
    return np.clip(np.round(best), 202, 20_000)


def levels(folder: Path) -> None:
    rng = np.random.default_rng(1)  # each kind has draws of its own, so that their errors are independent
    for name, design in BLIND.items():
        z = usual_z(rng.normal(size=(5, TRIALS)), np.array(design["sizes"])[:, None])
        show_level(f"From outside, {name}", (z >= boundaries(folder, "outside", design)).any(axis=0))

    # In equal arms with no effect, the pooled count of events is independent of its split.
    noise = rng.normal(size=(3, TRIALS))
    pooled_events, sizes = rng.poisson(200, TRIALS), ([200, 450, 600], [200, 250, 300])
    raised, lowered = (
        (usual_z(noise, np.array(each)[:, None]) >= boundaries(folder, "pooled", {"sizes": each})).any(axis=0)
        for each in sizes
    )
    show_level(
        "From pooled data, a size raised or lowered by the events", np.where(pooled_events < 200, raised, lowered)
    )

    bounds = boundaries(folder, "by_arm", {"sizes": [200, 450, 700]})
    noise = rng.normal(size=(3, TRIALS))
    final = most_damaging(noise[0], float(bounds[-1, 0]))
    chosen = np.array([np.full(TRIALS, 200.0), (200 + final) // 2, final])
    z = usual_z(noise, chosen)
    weighted = np.array(weighted_stages(list(z), list(chosen), [0.5, 0.75, 1.0]))
    show_level("By arm, the most damaging size: the weighted test", (weighted >= bounds).any(axis=0))
    show_level("By arm, the most damaging size: the usual test", (z >= bounds).any(axis=0), must_hold=False)


def speed(folder: Path) -> None:
    files = trial_file(folder, "without"), trial_file(folder, "with", design=DESIGN | {"reestimation": RULE})
    works = [lambda file=file: run("reportgen", "design", file, "--out", folder / "out") for file in files]
    without, with_rule = seconds(*works, repeats=2)
    show("A design report with re-estimation, over one without", with_rule / without, at_most=1.3)


with tempfile.TemporaryDirectory() as temporary:
    levels(Path(temporary))
    speed(Path(temporary))
