"""What `init --adam` drafts of arms and safety."""

import pandas as pd
import pytest
from ruamel.yaml import YAML

from reportgen.data.adam import draft_trial

RESULTS = {"PARAMCD": ["ALT", "ALT", "BILI"], "AVAL": [20, 30, 9], "ADT": "2023-01-01"}


def drafted(folder, **data_sets):
    for name, columns in ({"adsl": {"TRT01P": ["A", "B", "B"]}} | data_sets).items():
        pd.DataFrame(columns).assign(USUBJID="a").to_csv(folder / f"{name}.csv", index=False)
    return YAML(typ="safe").load(draft_trial(folder, folder))


def test_three_arms_are_drafted_with_no_guess_at_the_control(tmp_path):
    trial = drafted(tmp_path, adsl={"TRT01P": ["High", "Low", "Placebo", "Screen Failure"]})
    undecided = {"arm_1": "TODO", "arm_2": "TODO"}
    assert trial["trial"]["treatments"] == undecided
    assert trial["data"]["subjects"]["arms"] == {
        "control": "TODO",
        "treatments": undecided,
        "exclude": ["Screen Failure"],
    }


def test_a_value_outside_the_population_is_no_arm(tmp_path):
    assert "treatment" in drafted(tmp_path, adsl={"TRT01P": ["A", "B", "Run-in"], "ITTFL": list("YYN")})["trial"]


@pytest.mark.parametrize(
    ("values", "related"),
    [
        (["Y", "N"], "AEREL"),
        (["Related", "Not related"], {"AEREL": "RELATED"}),
        (["POSSIBLE", "REMOTE"], {"AEREL": "TODO"}),
        (["", ""], None),
    ],
)
def test_grades_of_causality_are_left_to_a_person(tmp_path, values, related):
    events = drafted(tmp_path, adae={"AEDECOD": "Rash", "AEREL": values})["data"]["adverse_events"]
    assert events.get("related") == related


def test_only_standard_terms_mark_an_ending(tmp_path):
    adsl = {"TRT01P": ["A", "B"], "DCSREAS": ["Adverse Event", "Withdrew, not for an adverse event"]}
    adae = {"AEDECOD": "Rash", "AEACN": ["DRUG INTERRUPTED", "DOSE REDUCED"], "CQ01NAM": ['Skin: "any"', ""]}
    data = drafted(tmp_path, adsl=adsl, adae=adae)["data"]
    assert data["subjects"]["left_for_event"] == {"DCSREAS": ["Adverse Event"]}
    assert "ended_treatment" not in data["adverse_events"]
    assert data["adverse_events"]["groups"] == {'Skin: "any"': {"CQ01NAM": 'Skin: "any"'}}


@pytest.mark.parametrize(
    ("columns", "key", "expected"),
    [
        ({"DTYPE": ["", "LOCF", ""]}, "where", {"DTYPE": ""}),
        ({"DTYPE": ["AVERAGE", "", ""], "ABLFL": ["Y", "", ""]}, "where", None),
        ({"PARAMCD": ["ALT", "_ALT", "BILI"]}, "where", {"PARAMCD": ["ALT", "BILI"]}),
        ({"BASETYPE": ["LAST", "FIRST", "LAST"]}, "where", {"BASETYPE": "TODO"}),
        ({"BASETYPE": ["LAST", "LAST", "FIRST"]}, "where", None),
        ({"ANRHI": "", "A1HI": 40}, "high", "A1HI"),
        ({"ANRHI": 40}, "liver", {"alt": "ALT", "bilirubin": "BILI"}),
        ({}, "liver", None),
        ({"AVAL": [20, 30, ""], "AVALC": ["20", "30", "<3"]}, "value", "AVALC"),
        ({"AVAL": [20, 30, ""], "AVALC": ["", "", "<3"]}, "value", "TODO"),
    ],
)
def test_measurements_are_drafted_from_the_observed_rows(tmp_path, columns, key, expected):
    assert drafted(tmp_path, adlbc=RESULTS | columns)["data"]["measurements"]["chemistry"].get(key) == expected
