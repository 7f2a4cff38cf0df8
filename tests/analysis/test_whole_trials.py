"""Trials with several endpoints and arms: what is refused, queried, rehearsed and given as data frames."""

import contextvars
import os
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from support import BASE, write_trial

from reportgen import InputError, analyse
from reportgen.data import _transfer, handed_over, reading_once
from reportgen.run._vetting import queries_and_remarks, vet
from reportgen.trial import LookSpec, load_trial, rehearsed

ARMS = {"id": "t", "control": "Old", "treatments": {"low": "Low dose", "high": "High dose"}}
DEATH = {"name": "Death", "measure": "risk_difference", "benefit": "lower"}
PAIN = {"name": "Pain", "measure": "mean_difference", "benefit": "lower"}
BLEED = DEATH | {"name": "Bleeding"}


def patients(count=180):
    random, arm = np.random.default_rng(4), np.resize(["C", "L", "H"], count)
    return pd.DataFrame(
        {
            "id": [f"p{number:03}" for number in range(count)],
            "arm": arm,
            "day": pd.date_range("2020-01-01", periods=count).strftime("%Y-%m-%d"),
            "sex": random.choice(["F", "M"], count),
            "died": random.binomial(1, 0.3, count),
            "pain": random.normal(50, 10, count).round(1),
            "had_high": np.where(arm == "H", "yes", "no"),
        }
    )


def from_patients(folder, table=None, subjects=None, **blocks):
    (patients() if table is None else table).to_csv(folder / "s.csv", index=False)
    arms = {"control": "C", "treatments": {"high": "H", "low": "L"}}
    data = {
        "subjects": {"file": "s.csv", "id": "id", "arm": "arm", "arms": arms, "randomised": "day"} | (subjects or {}),
        "outcome": {"status": "died", "event": [1], "no_event": [0]},
    }
    endpoints = {
        "pain": PAIN | {"outcome": {"value": "pain"}},
        "women": {"name": "Pain in women", "same_as": "pain", "population": {"sex": "F"}},
    }
    usual = {"trial": ARMS, "endpoint": DEATH, "endpoints": endpoints, "data": data, "looks": [{}]}
    return write_trial(folder, BASE | usual | blocks)


def refusal(path):
    with pytest.raises(InputError) as caught:
        vet(load_trial(path))
    return str(caught.value)


def procedure(**keys):
    return {"endpoints": {"bleed": BLEED}, "design": {"multiplicity": keys}}


def twins(**links):
    return {"endpoints": {key: {"name": key, "same_as": other} for key, other in links.items()}}


@pytest.mark.parametrize(
    ("blocks", "place", "cause"),
    [
        (procedure(procedure="graph", weights={"primary": 0.7, "bleed": 0.4}), "weights", "add up to 1.1"),
        (procedure(procedure="graph", weights={"primary": 1}, passes={"primary": {"bleed": 1.2}}), "passes", "1"),
        (procedure(procedure="graph", weights={"primary": 1, "bleed": 0}), "multiplicity", "no alpha can ever reach"),
        (procedure(procedure="holm", hypotheses=["primary", "blead"]), "hypotheses", "no hypothesis called 'blead'"),
        (procedure(procedure="holm", hypotheses=["bleed", "bleed/treatment"]), "hypotheses", "named twice"),
        (procedure(procedure="dunnett"), "procedure", "two or more"),
        (twins(a="b", b="a"), "same_as", "loop: a to b to a"),
        (twins(a="a"), "same_as", "loop"),
        (twins(a="nothing"), "same_as", "no endpoint called 'nothing'"),
        ({"design": {"stop_needs": ["other"]}}, "stop_needs", "no hypothesis called"),
        ({"trial": ARMS, "looks": [{"estimate": 0.7, "size": 90}]}, "looks", "under 'treatments'"),
        ({"trial": ARMS | {"treatments": {str(n): f"Dose {n}" for n in range(13)}}}, "treatments", "12"),
        ({"endpoints": {f"e{n}": BLEED for n in range(51)}}, "endpoints", "50"),
    ],
)
def test_a_fault_is_refused_with_its_place_and_cause(tmp_path, blocks, place, cause):
    message = refusal(write_trial(tmp_path, BASE | blocks))
    assert place in message and cause in message


def test_a_patient_randomised_to_a_closed_arm_is_refused(tmp_path):
    arms = ARMS | {"treatments": {"low": {"name": "Low dose", "closed": "2020-06-25"}, "high": "High dose"}}
    assert "s.csv: row 180: a patient was randomised to an arm after it closed" in refusal(
        from_patients(tmp_path, trial=arms)
    )


@pytest.mark.parametrize(
    "result",
    [
        {"estimate": -0.6173, "size": 4321},
        {"estimate": 0.6173, "ci": [0.6174, 0.9173]},
        {"estimate": "0.6173x", "se": 0.1},
        {"estimate": 0.6173, "se": -0.6173},
        {"events": 6173, "exposure": -6173},
        {"events": 6173.5, "exposure": 10},
        [0.6173],
    ],
)
def test_no_error_quotes_a_result_of_any_endpoint_or_arm(tmp_path, result):
    sound = {"estimate": 0.8, "size": 100}
    endpoints = {"relapse": BASE["endpoint"] | {"name": "Relapse"}}
    faulty = {"treatments": {"low": sound, "high": result}}
    for look in (faulty, {"treatments": {"low": sound}, "endpoints": {"relapse": faulty}}):
        message = refusal(write_trial(tmp_path, BASE | {"trial": ARMS}, endpoints=endpoints, looks=[look]))
        assert "high" in message and "173" not in message.replace(str(tmp_path), "")


def test_the_frames_have_every_arm_and_each_endpoints_population(tmp_path):
    table, analysis = patients(), analyse(from_patients(tmp_path))
    keys = table.arm.map({"C": "control", "L": "low", "H": "high"})
    assert analysis.patients().arm.tolist() == keys.tolist()
    assert analysis.outcomes().value.tolist() == table.died.tolist()
    women = analysis.outcomes("women")
    assert women.value.tolist() == table.pain[table.sex == "F"].tolist()
    (own,) = [each for each in analysis.comparisons if each.question == ("women", "high")]
    assert own.now.cohort.outcomes.value.tolist() == women.value[women.arm != "low"].tolist()
    means = women.groupby("arm").value.mean()
    assert own.now.fit.estimate == pytest.approx(means["high"] - means["control"])
    with pytest.raises(InputError, match="no endpoint 'pian' here; did you mean 'pain'"):
        analysis.outcomes("pian")


def test_a_stray_value_is_queried_on_any_endpoint_and_arm(tmp_path):
    table = patients()
    assert analyse(from_patients(tmp_path, table)).queries == ()
    table.loc[2, "pain"] = 999  # on the second treatment
    (query,) = analyse(from_patients(tmp_path, table)).queries
    assert query.key == "outcome-apart/pain"
    assert query.text.startswith("Pain: the outcome is 999 for 1 patient")
    assert query.rows == "s.csv, row 4, column pain"
    answered = from_patients(tmp_path, table, looks=[{"answered": {query.key: "It is real."}}])
    assert queries_and_remarks(load_trial(answered))[0] == []


def test_a_column_that_tells_one_of_the_treatments_repeats_the_arm(tmp_path):
    analysis = analyse(from_patients(tmp_path, subjects={"baseline": ["sex", "had_high"]}))
    assert [(query.key, query.rows) for query in analysis.queries] == [("repeats-arm", "s.csv, column had_high")]


def summaries(control, low, high):
    def arm(events, n):
        return {"events": events, "n": n}

    return {"control": arm(*control), "treatments": {"low": arm(*low), "high": arm(*high)}}


def two_looks(folder, bleeding_later):
    looks = [
        summaries((30, 100), (25, 100), (9, 100)) | {"endpoints": {"bleed": summaries((5, 100), (6, 100), (12, 100))}},
        summaries((60, 200), (50, 200), (20, 200)) | {"endpoints": {"bleed": bleeding_later}},
    ]
    return write_trial(folder, BASE | {"trial": ARMS}, endpoint=DEATH, endpoints={"bleed": BLEED}, looks=looks)


def test_figures_are_queried_for_every_comparison_without_naming_the_arm(tmp_path):
    (query,) = analyse(two_looks(tmp_path, summaries((9, 200), (11, 200), (10, 200)))).queries
    assert query.key == "counts-fell/bleed"
    assert "high" in query.rows and "high" not in query.text.lower() + query.remedy


def test_a_rehearsal_keeps_the_totals_and_nothing_of_the_split(tmp_path):
    one, other = (
        rehearsed(load_trial(two_looks(tmp_path, later))).looks
        for later in (summaries((9, 200), (11, 200), (31, 200)), summaries((31, 210), (8, 190), (12, 200)))
    )
    assert [look.model_dump() for look in one] == [look.model_dump() for look in other]
    bleeding = one[1].endpoints["bleed"]
    assert [(arm.events, arm.n) for arm in (*bleeding.treatments.values(), bleeding.control)] == [(17, 200)] * 3


def test_a_rehearsal_of_several_arms_reads_none_of_them(tmp_path):
    table = patients()
    found = []
    for arms in (table.arm, table.arm[::-1].tolist()):
        analysis = vet(rehearsed(load_trial(from_patients(tmp_path, table.assign(arm=arms)))))
        found.append([each.now.fit.estimate for each in analysis.comparisons])
    assert found[0] == found[1] and len(set(found[0])) == 6
    assert analysis.groups.names == ("Low dose (dummy)", "High dose (dummy)", "Old (dummy)")


def test_a_run_parses_its_data_once_and_again_only_if_they_change(tmp_path, monkeypatch):
    parsed, read_table = [], _transfer.read_table
    monkeypatch.setattr(_transfer, "read_table", lambda *given: parsed.append(given[0]) or read_table(*given))
    path = from_patients(tmp_path)
    with reading_once():
        first = analyse(path).outcomes()
        with handed_over() as environment, mock.patch.dict(os.environ, environment):
            as_in_a_kernel = contextvars.Context().run
            assert as_in_a_kernel(analyse, path).outcomes().equals(first) and len(parsed) == 1
            from_patients(tmp_path, patients().assign(died=1))
            assert as_in_a_kernel(analyse, path).outcomes().value.all() and len(parsed) == 2


def test_closing_an_arm_later_changes_nothing_at_an_earlier_look(tmp_path):
    closing = ARMS | {"treatments": {"low": {"name": "Low dose", "closed": "2020-06-28"}, "high": "High dose"}}
    trials = (load_trial(from_patients(tmp_path, trial=arms)) for arms in (ARMS, closing))
    look = LookSpec(cutoff="2020-05-01")
    before, after = (trial.model_copy(update={"looks": (look,)}).as_of(1).model_dump() for trial in trials)
    assert before == after
