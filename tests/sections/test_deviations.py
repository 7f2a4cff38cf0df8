import pandas
import pytest
from support import PARAMS, example, schema_faults, text_of, undrawn, write_trial

import reportgen
from reportgen.errors import InputError

SIMULATED = PARAMS / "data" / "simulated"
SPEC = {"file": str(SIMULATED / "dv.csv"), "category": "DVDECOD", "date": "DVSTDTC", "major": {"DVCAT": "MAJOR"}}


def trial_file(folder, **spec):
    trial = example("simulated-adam")
    data = {key: trial["data"][key] for key in ("subjects", "outcome")} | {"deviations": SPEC | spec}
    return write_trial(folder, trial, data=data, looks=[{"cutoff": "2023-08-31"}])


@pytest.fixture(scope="module")
def by_pandas():
    rows = pandas.read_csv(SIMULATED / "dv.csv").merge(pandas.read_csv(SIMULATED / "adsl.csv"))
    return rows[rows.DVSTDTC <= "2023-08-31"]


def test_the_closed_report_counts_them_by_arm(tmp_path, by_pandas):
    document = undrawn("interim", trial_file(tmp_path))
    found, treated = document.values["results"]["deviations"], by_pandas[by_pandas.TRT01P == "Study drug"]
    for key, column in (("categories", "DVDECOD"), ("sites", "SITEID")):
        counts = {name: count["patients"]["treatment"] for name, count in found[key].items()}
        wanted = treated.groupby(treated[column].astype(str)).USUBJID.nunique().to_dict()
        assert {name: count for name, count in counts.items() if count} == wanted
    assert found["overall"]["major"]["treatment"] == treated[treated.DVCAT == "MAJOR"].USUBJID.nunique()
    rows = document.values["results"]["rows"]["deviations"]
    assert rows["used"] == len(by_pandas) == rows["read"] - rows["left_out"]["after_cutoff"]
    assert schema_faults(document.values) == []


def test_the_open_report_pools_them_and_the_coded_has_none(tmp_path, by_pandas, monkeypatch):
    document = undrawn("open", trial := trial_file(tmp_path))
    assert document.values["results"]["deviations"]["overall"]["deviations"] == {"all": len(by_pandas)}
    assert "Placebo" not in text_of(document).partition("had a protocol deviation")[2].partition("Baseline")[0]
    monkeypatch.setenv("REPORTGEN_ARM_A", "control")
    assert "Forbidden" not in text_of(undrawn("coded", trial))


def test_blank_cells_are_counted_and_a_stranger_is_refused(tmp_path):
    (file := tmp_path / "dv.csv").write_text("USUBJID,DVDECOD,DVCAT,DVSTDTC\nSIM-00001,,MAJOR,\n")
    text = text_of(undrawn("open", trial := trial_file(tmp_path, file=str(file))))
    assert "not coded" in text
    assert "1 deviation with no date" in text.replace("\u00a0", " ")
    file.write_text("USUBJID,DVDECOD,DVCAT,DVSTDTC\nSIM-99999,Late,MAJOR,\n")
    with pytest.raises(InputError, match="no patient in the subjects' file"):
        reportgen.analyse(trial)
