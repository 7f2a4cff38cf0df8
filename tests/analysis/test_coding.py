"""A coded report is a function of the charter and the lettered data: exchange the arms and the key, and it stays."""

import json
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from support import PARAMS, example, undrawn, write_trial

from reportgen import InputError, analyse, write_reports
from reportgen.sections import load_coded

SPENDING = {"rule": "spending", "function": "obrien_fleming"}
RULES = {"size": 1500, "timing": [0.5, 1], "information": "statistical", "efficacy": SPENDING, "harm": SPENDING}
MARGIN = RULES | {"null_value": 1.4, "alternative": 1, "control_rate": 0.2}
FEW, MANY = {"events": 50, "n": 350}, {"events": 85, "n": 350}


def endpoint(measure, **more):
    return {"name": "Failure", "measure": measure, "benefit": "lower", **more}


def either_way(monkeypatch, trial_with, first, second):
    """The two coded reports in which arm A has the `first` results."""
    documents = []
    for arm_a, arms in (("treatment", (first, second)), ("control", (second, first))):
        monkeypatch.setenv("REPORTGEN_ARM_A", arm_a)
        documents.append(undrawn("coded", trial_with(*arms)))
    return documents


def typed(folder, measure, design, **blocks):
    def trial_with(treatment, control):
        looks = [{"treatment": treatment, "control": control}]
        return write_trial(folder, endpoint=endpoint(measure), design=design, looks=looks, **blocks)

    return trial_with


BETA = {"rule": "posterior", "probability": 0.99, "prior": {"family": "beta", "a": 1, "b": 1}}


@pytest.mark.parametrize(
    ("measure", "design", "first", "second"),
    [
        ("risk_ratio", MARGIN, MANY, FEW),
        ("odds_ratio", MARGIN, FEW, MANY),
        ("risk_difference", MARGIN | {"null_value": 0.08, "alternative": 0}, MANY, FEW),
        ("risk_ratio", MARGIN | {"null_value": 1, "alternative": 0.7}, MANY, FEW),
        ("risk_ratio", MARGIN | {"harm": {"rule": "case_split", "probability": 0.01}}, MANY, FEW),
        ("risk_difference", {"size": 1500, "timing": [0.5, 1], "control_rate": 0.2, "efficacy": BETA}, MANY, FEW),
        (
            "hazard_ratio",
            RULES | {"null_value": 1.3, "size": 300},
            {"events": 90, "exposure": 900},
            {"events": 55, "exposure": 1000},
        ),
        (
            "mean_difference",
            RULES | {"null_value": 1, "sd": 6},
            {"n": 300, "mean": 3, "sd": 1},
            {"n": 310, "mean": 1, "sd": 16},
        ),
    ],
)
def test_no_boundary_or_query_tells_the_key(tmp_path, monkeypatch, measure, design, first, second):
    one, other = either_way(monkeypatch, typed(tmp_path, measure, design), first, second)
    assert one == other


def test_the_boundary_for_harm_is_the_true_one_if_the_worse_arm_is_the_treatment(tmp_path, monkeypatch):
    trial_with = typed(tmp_path, "risk_ratio", MARGIN)
    true = analyse(trial_with(MANY, FEW)).first.harm.last
    assert true.crossed and true.bound != analyse(trial_with(FEW, MANY)).first.harm.last.bound
    monkeypatch.setenv("REPORTGEN_ARM_A", "treatment")
    assert load_coded(trial_with(FEW, MANY)).first.harm_either_way == ((-true.bound, "B"),)


def test_the_information_recorded_against_a_margin_does_not_tell_it(tmp_path, monkeypatch):
    def trial_with(treatment, control):
        blocks = {"endpoint": endpoint("risk_ratio"), "design": MARGIN}
        look = {"treatment": treatment, "control": control}
        reached = analyse(write_trial(tmp_path, **blocks, looks=[look])).now.held_information
        return write_trial(tmp_path, **blocks, looks=[look | {"information": reached}])

    one, other = either_way(monkeypatch, trial_with, MANY, FEW)
    assert one == other


def test_a_boundary_does_not_give_back_the_digits_of_a_typed_interval(tmp_path, monkeypatch):
    documents, design = [], RULES | {"size": 400}
    for arm_a, estimate, ci in (("treatment", 0.73, [0.56, 0.96]), ("control", 1.37, [1.04, 1.79])):
        monkeypatch.setenv("REPORTGEN_ARM_A", arm_a)
        documents.append(
            undrawn(
                "coded", write_trial(tmp_path, design=design, looks=[{"estimate": estimate, "ci": ci, "size": 200}])
            )
        )
    assert documents[0] == documents[1]


OUTCOMES = {
    "risk_ratio": {"status": "event", "event": [1], "no_event": [0]},
    "hazard_ratio": {"time": "time", "status": "event", "event": [1], "censored": [0]},
    "rate_ratio": {"count": "count", "exposure": "time"},
    "mean_difference": {"value": "score"},
}


def from_patients(folder, measure, arms, **blocks):
    """`arms` gives the group, of X, Y and Z, that is each arm. X does worst."""
    random, group = np.random.default_rng(3), np.repeat(["X", "Y", "Z"], 150)
    risk = np.select([group == "X", group == "Y"], [0.45, 0.2], 0.3)
    table = {"id": range(450), "group": group, "event": (random.random(450) < risk).astype(int)}
    table |= {"time": random.integers(20, 400, 450), "count": random.poisson(3 * risk), "score": random.normal(risk)}
    pd.DataFrame(table).to_csv(folder / "patients.csv", index=False)
    subjects = {"file": "patients.csv", "id": "id", "arm": "group", "arms": arms}
    data = {"subjects": subjects, "outcome": OUTCOMES[measure]}
    return write_trial(folder, endpoint=endpoint(measure), data=data, looks=[{}], **blocks)


@pytest.mark.parametrize("measure", OUTCOMES)
def test_nor_does_an_endpoint_that_borrows_its_information_or_its_alpha(tmp_path, monkeypatch, measure):
    design = RULES | {"size": 600, "null_value": 1.4 if "ratio" in measure else 0.3}
    design |= {"risk_ratio": {"control_rate": 0.3}, "mean_difference": {"sd": 1}}.get(measure, {})
    design["multiplicity"] = {"procedure": "holm", "hypotheses": ["primary", "score"]}
    score = endpoint("mean_difference", name="Score", outcome={"value": "score"}, design={"harm": SPENDING})

    def trial_with(treatment, control):
        arms = {"treatment": treatment, "control": control, "exclude": ["Z"]}
        return from_patients(tmp_path, measure, arms, design=design, endpoints={"score": score})

    one, other = either_way(monkeypatch, trial_with, "X", "Y")
    assert one == other
    assert load_coded(trial_with("X", "Y")).comparisons[1].bounds[0] > 2


THREE = {"id": "t", "control": "Old", "treatments": {"low": {"name": "Low"}, "high": {"name": "High"}}}


def under_every_key(monkeypatch, trial_with):
    """`trial_with` takes the letter of each arm."""
    documents = []
    for order in permutations(("control", "low", "high")):
        monkeypatch.setenv("REPORTGEN_ARM_A", ",".join(order))
        documents.append(undrawn("coded", trial_with(dict(zip(order, "ABC", strict=True)))))
    return documents


def test_three_arms_are_the_same_under_every_key(tmp_path, monkeypatch):
    score = endpoint("mean_difference", name="Score", outcome={"value": "score"})

    def trial_with(letters):
        groups = {key: "XYZ"["ABC".index(letter)] for key, letter in letters.items()}
        arms = {"control": groups.pop("control"), "treatments": groups}
        blocks = {"design": MARGIN, "endpoints": {"score": score}}
        path = from_patients(tmp_path, "risk_ratio", arms, **blocks)
        return write_trial(tmp_path, json.loads(path.read_text()) | {"trial": THREE})

    first, *others = under_every_key(monkeypatch, trial_with)
    assert others == [first] * 5


def test_a_query_about_two_of_three_arms_does_not_point_to_the_control(tmp_path, monkeypatch):
    spreads = {"A": 1, "B": 2, "C": 4}  # only A and C are too far apart

    def trial_with(letters):
        arms = {key: {"n": 200, "mean": 1, "sd": spreads[letter]} for key, letter in letters.items()}
        look = {"control": arms.pop("control"), "treatments": arms}
        return write_trial(tmp_path, {"format": 1, "trial": THREE}, endpoint=endpoint("mean_difference"), looks=[look])

    first, *others = under_every_key(monkeypatch, trial_with)
    assert others == [first] * 5
    assert [query["key"] for query in first.values["queries"]] == ["spread-between-arms"]


@pytest.mark.parametrize("allocation", [2, "2:3", 1.05])
@pytest.mark.parametrize("several", [False, True])
def test_an_unequal_allocation_is_refused_before_anything_is_written(tmp_path, monkeypatch, allocation, several):
    blocks = {"endpoint": endpoint("risk_ratio"), "design": {"allocation": allocation}}
    blocks["looks"] = [{"control": FEW, "treatment": MANY}]
    if several:
        blocks |= {"trial": THREE, "looks": [{"control": FEW, "treatments": {"low": MANY, "high": FEW}}]}
    path = write_trial(tmp_path, {"format": 1, "trial": {"id": "t"}} | blocks)
    refusal = r"design\.allocation: the arms cannot be coded: the planned allocation is unequal"
    with pytest.raises(InputError, match=refusal):
        write_reports(path, tmp_path / "out", coded=True)
    assert not (tmp_path / "out").exists()
    monkeypatch.setenv("REPORTGEN_ARM_A", "low,control,high" if several else "control")
    with pytest.raises(InputError, match=refusal):
        load_coded(path)


UNEQUAL = r"looks\[1\]: the arms cannot be coded: they differ in size by more than chance"


def with_sizes(folder, sizes):
    control, *others = ({"events": 5, "n": size} for size in sizes)
    blocks = {"trial": {"id": "t"}, "looks": [{"control": control, "treatment": others[0]}]}
    if len(others) > 1:
        blocks = {
            "trial": THREE,
            "looks": [{"control": control, "treatments": dict(zip(("low", "high"), others, strict=True))}],
        }
    return write_trial(folder, {"format": 1, "endpoint": endpoint("risk_ratio")} | blocks)


@pytest.mark.parametrize("sizes", [(175, 350), (40, 80), (2000, 3000), (150, 200, 250)])
def test_arms_that_are_plainly_unequal_are_refused_whichever_is_which(tmp_path, sizes):
    for dealt in permutations(sizes):
        with pytest.raises(InputError, match=UNEQUAL) as raised:
            write_reports(with_sizes(tmp_path, dealt), tmp_path / "out", coded=True)
        assert not any(str(size) in raised.value.problems[0].cause for size in sizes)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("sizes", [(9, 18), (40, 62), (230, 290), (9500, 10500), (170, 200, 230)])
def test_a_gap_that_chance_gives_or_that_is_slight_is_coded(tmp_path, monkeypatch, sizes):
    monkeypatch.setenv("REPORTGEN_ARM_A", "control" if len(sizes) == 2 else "low,control,high")
    assert load_coded(with_sizes(tmp_path, sizes)).kind.is_coded


@pytest.mark.parametrize("arms", ["ABB", "BAA"])
def test_unequal_arms_in_the_patients_data_are_refused(tmp_path, monkeypatch, arms):
    rows = [f"{number},{arms[number % 3]},{number % 7}" for number in range(300)]
    (tmp_path / "data.csv").write_text("\n".join(["id,arm,y", *rows]))
    subjects = {"file": "data.csv", "id": "id", "arm": "arm", "arms": {"control": "A", "treatment": "B"}}
    data = {"subjects": subjects, "outcome": {"value": "y"}}
    path = write_trial(
        tmp_path,
        {"format": 1, "trial": {"id": "t"}, "endpoint": endpoint("mean_difference"), "data": data, "looks": [{}]},
    )
    monkeypatch.setenv("REPORTGEN_ARM_A", "control")
    with pytest.raises(InputError, match=UNEQUAL):
        load_coded(path)


@pytest.mark.parametrize(
    "name",
    ["cgd-recurrent", "colon-five-years", "competing-event", "repeated-visits", "simulated-adam", "stroke-scale"],
)
def test_each_further_type_of_outcome_is_the_same_either_way(tmp_path, monkeypatch, name):
    def trial_with(first, second):
        trial = example(name)
        if events := trial.get("data", {}).get("outcome", {}).get("recurrences"):
            events["file"] = str(PARAMS / events["file"])
            del trial["endpoints"]  # their totals cannot be cut at an interim look
        trial["design"] = trial.get("design", {}) | {"harm": {"rule": "haybittle_peto", "z": 2.5}}
        trial["looks"] = [trial["looks"][0] | {"final": False}]
        arms = trial["data"]["subjects"]["arms"] if "data" in trial else trial["looks"][0]
        arms |= {"treatment": arms[first], "control": arms[second]}
        return write_trial(tmp_path, trial)

    one, other = either_way(monkeypatch, trial_with, "treatment", "control")
    assert one == other
