"""By default the open report has the information and no pooled outcome, in its pages or in the object behind them."""

import pickle

import numpy as np
import pandas as pd
import pytest
from support import PARAMS, example, on_the_page, undrawn, write_trial

from reportgen import InputError
from reportgen.sections import load_open

SHOWN = {"open": {"outcomes": True}}
TIMED = {"time": "time", "status": "event", "event": [1], "censored": [0]}
# The endpoint's own keys, and its columns.
KINDS = {
    "binary": ({"measure": "risk_ratio"}, {"status": "event", "event": [1], "no_event": [0], "assessed_after": 28}),
    "continuous": ({"measure": "mean_difference"}, {"value": "score", "assessed_after": 28}),
    "ordinal": ({"measure": "common_odds_ratio", "levels": [0, 1, 2]}, {"value": "level", "assessed_after": 28}),
    "horizon": ({"measure": "rmst_difference", "horizon": 100}, TIMED),
}


def from_patients(folder, risk, kind, further=False, **blocks):
    random, days = np.random.default_rng(2), pd.date_range("2024-01-01", periods=120)
    event = (random.random(120) < risk).astype(int)
    table = pd.DataFrame({"id": range(120), "arm": ["P", "D"] * 60, "entered": days, "event": event})
    table = table.assign(time=np.where(event, 20, 900), score=event + random.normal(size=120), level=2 * event, same=1)
    table = table.assign(died=(days + pd.Timedelta(days=20)).where(event == 1))
    table.assign(left=np.where(event, "Death", "Completed")).to_csv(folder / "patients.csv", index=False)
    subjects = {"file": "patients.csv", "id": "id", "arm": "arm", "arms": {"control": "P", "treatment": "D"}}
    subjects |= {"randomised": "entered", "death_date": "died", "disposition": "left"}
    keys, outcome = KINDS[kind]
    endpoint = {"name": "Failure", "benefit": "lower"} | keys
    if further:
        blocks["endpoints"] = {"further": endpoint | {"outcome": outcome}}
        endpoint, outcome = (
            {"name": "Score", "benefit": "lower", "measure": "mean_difference"},
            {"value": "same", "assessed_after": 28},
        )
    data, looks = {"subjects": subjects, "outcome": outcome}, [{"cutoff": "2024-05-10"}]
    return write_trial(folder, endpoint=endpoint, design={"size": 300}, data=data, looks=looks, **blocks)


def all_of(path):
    view = load_open(path)
    held = pickle.dumps([view.completeness, view.projection, *(each.looks for each in view.comparisons)])
    return undrawn("open", path), held


@pytest.mark.parametrize("further", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_nothing_depends_on_the_outcomes_unless_they_are_asked_for(tmp_path, kind, further):
    low, high = (all_of(from_patients(tmp_path, risk, kind, further)) for risk in (0.2, 0.6))
    assert low == high
    results, page = low[0].values["results"], on_the_page(low[0])
    assert (results["endpoints"]["further"] if further else results)["size"] == (120 if kind == "horizon" else 103)
    assert results["missing_outcomes"] == 0 and "Deaths are kept for the closed report" in page
    low, high = (undrawn("open", from_patients(tmp_path, risk, kind, further, report=SHOWN)) for risk in (0.2, 0.6))
    assert low.values["results"] != high.values["results"]


@pytest.mark.parametrize(
    ("endpoint", "one", "other", "size"),
    [
        ({"measure": "risk_ratio"}, {"n": 175, "events": 70}, {"n": 175, "events": 40}, 350),
        ({"measure": "mean_difference"}, {"n": 50, "mean": 3, "sd": 1}, {"n": 50, "mean": 4, "sd": 2}, 100),
        ({"measure": "hazard_ratio"}, {"events": 30, "exposure": 900}, {"events": 30, "exposure": 400}, 60),
        ({"measure": "rate_ratio"}, {"events": 30, "exposure": 900}, {"events": 30, "exposure": 400}, 60),
        (KINDS["ordinal"][0], {"counts": [10, 20, 30]}, {"counts": [30, 25, 5]}, 120),
    ],
)
def test_nor_on_typed_summaries_or_the_precision_that_they_give(tmp_path, endpoint, one, other, size):
    def made(arm):
        design = {"size": 700, "timing": [0.5, 1], "information": "statistical", "alternative": 0.7}
        design["efficacy"] = {"rule": "spending", "function": "obrien_fleming"}
        benefit = "higher" if "difference" in endpoint["measure"] else "lower"
        blocks = {"endpoint": {"name": "Failure", "benefit": benefit} | endpoint, "design": design}
        return all_of(write_trial(tmp_path, **blocks, looks=[{"control": arm, "treatment": arm}]))

    assert made(one) == made(other)
    assert made(one)[0].values["results"]["size"] == size


def test_an_event_driven_trial_keeps_its_conduct_and_loses_its_rate(tmp_path):
    paths = PARAMS / "simulated-adam.yaml", write_trial(tmp_path, example("simulated-adam"), report=SHOWN)
    plain, shown = (undrawn("open", path).values["results"] for path in paths)
    assert plain.pop("pooled")["exposure"] is None and shown.pop("pooled")["exposure"] > 0
    assert plain == shown
    assert all(look.cohort.outcomes is None for look in load_open(paths[0]).first.looks)


def test_deaths_are_held_back_where_death_is_the_endpoint(tmp_path):
    trial = example("simulated-adam")
    trial["endpoint"]["name"] = "Overall survival"
    assert not {"deaths", "fatal"} & undrawn("open", write_trial(tmp_path, trial)).values["results"]["safety"].keys()


def test_measurements_are_held_back_where_their_file_holds_an_outcome(tmp_path):
    trial = example("simulated-adam")
    outcome = {"file": trial["data"]["measurements"]["laboratory"]["file"], "value": "AVAL", "date": "ADT"}
    outcome["where"] = {"PARAMCD": "ALT", "ABLFL": "Y"}
    endpoints = {"alt": {"name": "ALT", "measure": "mean_difference", "benefit": "lower", "outcome": outcome}}
    assert list(load_open(write_trial(tmp_path, trial, endpoints=endpoints)).cohort.measurements) == ["vital_signs"]


def test_the_frame_of_outcomes_names_the_key_that_it_needs(tmp_path):
    with pytest.raises(InputError, match=r"set report\.open\.outcomes: true"):
        load_open(PARAMS / "cgd.yaml", 2).outcomes()
    assert load_open(write_trial(tmp_path, example("cgd"), report=SHOWN), 2).outcomes().value.sum() == 27
