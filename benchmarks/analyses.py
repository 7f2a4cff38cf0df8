"""What ten other analyses add to the colon trial's final report."""

import tempfile
from pathlib import Path

from _timing import PARAMS, run, seconds, show

TEN = """
analyses:
  age: {outcome: {adjust_for: [age]}}
  age_and_sex: {outcome: {adjust_for: [age, sex]}}
  strata: {outcome: {strata: [sex]}}
  five_years: {outcome: {censor_at: 1826}}
  three_years: {outcome: {censor_at: 1096}}
  young: {population: {age: {below: 60}}}
  old: {population: {age: {from: 60}}}
  middle: {population: {age: {from: 40, to: 75}}}
  mean: {measure: rmst_difference, horizon: 1826}
  survival: {measure: survival_difference, horizon: 1826}
"""

with tempfile.TemporaryDirectory() as folder:
    text = (PARAMS / "colon.yaml").read_text("utf-8").replace("data/colon", str(PARAMS / "data" / "colon"))
    files = Path(folder, "none.yaml"), Path(folder, "ten.yaml")
    for file, more in zip(files, ("", TEN), strict=True):
        file.write_text(text + more, "utf-8")
    without, with_ten = seconds(
        *(lambda file=file: run("reportgen", "final", file, "--out", file.with_suffix("")) for file in files)
    )
show("Ten analyses, over none", with_ten / without, at_most=1.5, detail=f"{with_ten:.2f} s and {without:.2f} s")
