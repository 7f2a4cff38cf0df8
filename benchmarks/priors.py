"""A look with every kind of prior and sensitivity analysis, beside the same look with three normal priors."""

import tempfile
from pathlib import Path

from _timing import ROOT, run, seconds, show

RICH = ROOT / "tests" / "rich-priors.yaml"
NORMAL = "".join(f"    p{centre}: {{family: normal, centre: 0.{centre}, size: 120}}\n" for centre in (7, 8, 9))

with tempfile.TemporaryDirectory() as folder:
    plain = Path(folder) / "plain.yaml"
    plain.write_text(RICH.read_text().split("  interval:")[0] + "  priors:\n" + NORMAL)
    three, rich = seconds(
        *(
            lambda path=path: run("reportgen", "interim", path, "--out", Path(folder) / path.stem)
            for path in (plain, RICH)
        )
    )
show(
    "Everything switched on, over three normal priors",
    rich / three,
    at_most=1.5,
    detail=f"{rich:.2f} s and {three:.2f} s",
)
