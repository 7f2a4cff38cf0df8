"""The time of one look, beside stock papermill on a one-cell notebook."""

import tempfile
from pathlib import Path

from _timing import PARAMS, one_cell_notebook, run, seconds, show

with tempfile.TemporaryDirectory() as folder:
    stock, ours = seconds(
        one_cell_notebook(Path(folder)),
        lambda: run("reportgen", "interim", PARAMS / "levamisole.yaml", "--out", folder),
    )
show("One look, over one-cell papermill", ours / stock, at_most=2, detail=f"{ours:.2f} s and {stock:.2f} s")
