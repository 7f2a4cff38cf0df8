"""A look at 2,000 simulated patients, 20,000 adverse events and 150,000 laboratory rows, and at ten times all three."""

import cProfile
import pstats
import runpy
import tempfile
from pathlib import Path

from _timing import PARAMS, peak_megabytes, run, seconds, show

from reportgen._kinds import INTERIM
from reportgen.analysis import PooledTrial, TrialAtLook
from reportgen.data import reading_once
from reportgen.trial import load_trial

RECORD = {"leave_out", "doubt_file", "doubt_arms", "with_rows_at_look", "rows_as_used", "result_fates"}
simulate = runpy.run_path(str(PARAMS / "data" / "simulate_adam.py"))["simulate"]


def arguments(folder: Path, patients: int) -> list[object]:
    data = folder / "data" / "simulated"
    simulate(data, patients, events_each=10.8, weeks=tuple(range(2, 44, 2)))
    text = (PARAMS / "simulated-adam.yaml").read_text().replace("2024-02-29", "2024-12-31")
    (folder / "trial.yaml").write_text(text.replace("size: 208", f"size: {patients}"))
    events, results, signs = ((data / f"{name}.csv").read_bytes().count(b"\n") - 1 for name in ("adae", "adlb", "advs"))
    print(f"{patients:,} patients, {events:,} adverse events, {results:,} laboratory rows, {signs:,} of vital signs")
    return ["reportgen", "interim", folder / "trial.yaml", "--out", folder / "reports"]


def seconds_on_the_record(path: Path) -> float:
    """As in a look: the data are read once, and cut for the vetting, the closed report and the open one."""
    study = load_trial(path).study()
    with reading_once(), cProfile.Profile() as profile:
        views = [TrialAtLook.of(study, INTERIM), TrialAtLook.of(study, INTERIM), PooledTrial.of(study)]
        assert all(view.rows and view.queries is not None for view in views[1:])
    timed = pstats.Stats(profile).get_stats_profile().func_profiles
    return sum(timed[name].cumtime for name in RECORD)


with tempfile.TemporaryDirectory() as scratch:
    small, large = (arguments(Path(scratch) / str(patients), patients) for patients in (2_000, 20_000))
    short, long = seconds(lambda: run(*small), lambda: run(*large), repeats=3)
    show("Ten times the data, over the smaller", long / short, at_most=8, detail=f"{long:.1f} s and {short:.1f} s")
    record = seconds_on_the_record(Path(scratch) / "20000" / "trial.yaml")
    show("The record of the rows, over the rest of the look", record / (long - record), at_most=0.05)
    show("Peak memory of all its processes, GB", peak_megabytes(*large) / 1000, at_most=1.5)
