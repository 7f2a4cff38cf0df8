"""The time of `reportgen.analyse`, imports included, beside stock papermill on a one-cell notebook."""

import subprocess
import sys
import tempfile
from pathlib import Path

from _timing import PARAMS, one_cell_notebook, seconds, show

SCRIPT = "import sys, reportgen; print(reportgen.analyse(sys.argv[1]).monitoring.adjusted)"

with tempfile.TemporaryDirectory() as folder:
    stock, ours = seconds(
        one_cell_notebook(Path(folder)),
        lambda: subprocess.run(
            [sys.executable, "-c", SCRIPT, PARAMS / "simulated-adam.yaml"], check=True, capture_output=True
        ),
    )
show("analyse, over one-cell papermill", ours / stock, at_most=1, detail=f"{ours:.2f} s and {stock:.2f} s")
