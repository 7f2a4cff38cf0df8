"""A trial's twentieth meeting beside its second, on the same simulated data at the same cut-off."""

import datetime
import shutil
import tempfile
from pathlib import Path

from _timing import PARAMS, run, seconds, show

LAST = datetime.date(2024, 2, 29)


def trial_file(folder: Path, meetings: int) -> Path:
    """A meeting every four weeks. The last two are tests, and so is every fifth; the rest are reviews."""
    looks = []
    for number in range(1, meetings + 1):
        review = "" if number >= meetings - 1 or number % 5 == 0 else ", review: full"
        looks.append(f"  - {{cutoff: {LAST - datetime.timedelta(weeks=4 * (meetings - number))}{review}}}\n")
    head, _, tail = (PARAMS / "simulated-adam.yaml").read_text().partition("looks:\n")
    path = folder / f"{meetings}.yaml"
    path.write_text(f"{head}looks:\n{''.join(looks)}{tail[tail.index('interpretation:') :]}")
    return path


with tempfile.TemporaryDirectory() as scratch:
    folder = Path(scratch)
    shutil.copytree(PARAMS / "data" / "simulated", folder / "data" / "simulated")
    short, long = trial_file(folder, 2), trial_file(folder, 20)
    second, twentieth = seconds(
        lambda: run("reportgen", "interim", short, "--out", folder / "short"),
        lambda: run("reportgen", "interim", long, "--out", folder / "long"),
        repeats=2,
    )
detail = f"{twentieth:.2f} s and {second:.2f} s"
show("The twentieth meeting, over the second", twentieth / second, at_most=1.5, detail=detail)
