"""In a warm kernel, changing a prior and redrawing the Interpretation, beside a whole look."""

import itertools
import tempfile

import nbformat
from _timing import PARAMS, ROOT, run, seconds, show
from jupyter_client.manager import run_kernel

TRIAL = PARAMS / "levamisole.yaml"

notebook = nbformat.read(ROOT / "notebooks" / "interim.ipynb", as_version=4)
code = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
interpretation = [source for source in code if source.startswith("interpretation.")]
sizes = itertools.count(40)  # never the same prior twice

with tempfile.TemporaryDirectory() as folder, run_kernel(kernel_name="python3") as kernel:

    def execute(source: str) -> None:
        reply = kernel.execute_interactive(source, output_hook=lambda _: None, timeout=120)
        if reply["content"]["status"] != "ok":
            raise RuntimeError(f"{source} failed: {reply['content']['evalue']}")

    def redraw() -> None:
        changes = {"interpretation": {"priors": {"sceptical": {"size": next(sizes)}}}}
        execute(f"trial, look, changes = {str(TRIAL)!r}, None, {changes!r}")
        for source in (code[1], *interpretation):
            execute(source)

    warm, whole = seconds(redraw, lambda: run("reportgen", "interim", TRIAL, "--out", folder), repeats=3)
detail = f"{len(interpretation)} cells in {warm:.2f} s, and {whole:.2f} s"
show("A changed prior redrawn, over a whole look", warm / whole, at_most=0.33, detail=detail)
