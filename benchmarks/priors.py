"""A look with every kind of prior and sensitivity analysis, beside the same look with three normal priors."""

import tempfile
from pathlib import Path

from _timing import ROOT, run, seconds, show

RICH = ROOT / "tests" / "rich-priors.yaml"
NORMAL = "".join(f"    p{centre}: {{family: normal, centre: 0.{centre}, size: 120}}\n" for centre in (7, 8, 9))

WITHOUT_LOOKS = """format: 1
trial: {id: in-patients, title: Illustrative figures, control: Control, treatment: Treatment}
endpoint: {name: Death, measure: risk_ratio, benefit: lower}
design: {alternative: 0.7408, control_rate: 0.4, size: 800}
"""
THREE = "  priors:\n" + NORMAL
STOCK = "    typical: {family: typical_trial}\n    pessimistic: {family: pessimistic}\n"
# An estimate alone gives no control risk, so nothing is read in patients.
AS_RATIO = "looks: [{estimate: 0.75, se: 0.135, size: 400}]\ninterpretation:\n" + THREE
IN_PATIENTS = (
    "looks: [{control: {events: 80, n: 200}, treatment: {events: 60, n: 200}}]\ninterpretation:\n" + THREE + STOCK
)

with tempfile.TemporaryDirectory() as folder:
    plain = Path(folder) / "plain.yaml"
    plain.write_text(RICH.read_text().split("  interval:")[0] + "  priors:\n" + NORMAL)
    as_ratio, in_patients = Path(folder) / "ratio.yaml", Path(folder) / "patients.yaml"
    as_ratio.write_text(WITHOUT_LOOKS + AS_RATIO)
    in_patients.write_text(WITHOUT_LOOKS + IN_PATIENTS)
    three, rich, ratio, patients = seconds(
        *(
            lambda path=path: run("reportgen", "interim", path, "--out", Path(folder) / path.stem)
            for path in (plain, RICH, as_ratio, in_patients)
        )
    )
show(
    "Everything switched on, over three normal priors",
    rich / three,
    at_most=1.5,
    detail=f"{rich:.2f} s and {three:.2f} s",
)
show(
    "In patients and with the stock priors, over three normal priors",
    patients / ratio,
    at_most=1.3,
    detail=f"{patients:.2f} s and {ratio:.2f} s",
)
