"""A verdict in doubt is withheld, and no other."""

import json

import numpy as np
import pandas as pd
import pytest
from support import cli_here, files_in, schema_faults, text_of, undrawn, write_trial

from reportgen import InputError, analyse
from reportgen.analysis.queries._claims import period_named

TRIAL = {
    "format": 1,
    "trial": {"id": "t", "control": "Old", "treatment": "New", "unblinded": True},
    "endpoint": {"name": "Death", "measure": "hazard_ratio", "benefit": "lower"},
}
SPENDING = {"size": 400, "timing": [0.5, 1], "efficacy": {"rule": "spending", "function": "obrien_fleming"}}
DATA = {
    "subjects": {"file": "p.csv", "id": "id", "arm": "arm", "arms": {"control": "C", "treatment": "T"}},
    "outcome": {"time": "days", "status": "died", "event": [1], "censored": [0]},
}
CLEAR = {"estimate": 0.55, "ci": [0.42, 0.72], "size": 200}
LOPSIDED = {"estimate": 0.49, "ci": [0.42, 0.72], "size": 200}


def claims(folder, **blocks):
    return [each.standing.claim for each in analyse(write_trial(folder, TRIAL | blocks)).comparisons]


def patients(folder):
    random, treated = np.random.default_rng(1), np.arange(400) % 2 == 1
    days = np.ceil(random.exponential(np.where(treated, 120, 60)))
    table = pd.DataFrame({"id": range(400), "arm": np.where(treated, "T", "C"), "days": np.minimum(days, 90)})
    table = table.assign(died=(days <= 90).astype(int), village=table.id % 20, centre=table.id // 20)
    table.to_csv(folder / "p.csv", index=False)
    return table


def data_with(part, **keys):
    return DATA | {part: DATA[part] | keys}


def test_an_answer_gives_the_verdict_back(tmp_path):
    assert claims(tmp_path, design=SPENDING, looks=[LOPSIDED]) == ["withheld"]
    assert claims(tmp_path, design=SPENDING, looks=[LOPSIDED | {"answered": {"lopsided-interval": "Exact."}}]) == [
        "shown"
    ]


def test_a_doubt_lasts_while_the_verdict_rests_on_its_look(tmp_path):
    later = {"estimate": 0.5, "ci": [0.385, 0.65], "size": 220}
    assert claims(tmp_path, design=SPENDING, looks=[LOPSIDED | {"decision": "stop"}, later | {"final": True}]) == [
        "withheld"
    ]
    assert claims(tmp_path, design=SPENDING, looks=[LOPSIDED, later]) == ["shown"]


@pytest.mark.parametrize(("design", "claim"), [(SPENDING, "withheld"), ({}, "open")])
def test_a_wrong_size_matters_only_to_a_boundary(tmp_path, design, claim):
    patients(tmp_path)
    analysis = analyse(write_trial(tmp_path, TRIAL, design=design, data=DATA, looks=[{"size": 400}]))
    assert "size-against-data" in [query.key for query in analysis.open_queries]
    assert analysis.first.standing.claim == claim


@pytest.mark.parametrize(
    ("procedure", "other", "expected"),
    [
        ("fixed_sequence", CLEAR, "withheld"),
        ("holm", CLEAR, "shown"),  # at half of alpha
        ("holm", {"estimate": 0.745, "se": 0.142, "size": 200}, "withheld"),  # one-sided p = 0.019
        ("holm", {"estimate": 0.95, "se": 0.142, "size": 200}, "not_shown"),
    ],
)
def test_a_doubt_reaches_those_that_need_its_alpha(tmp_path, procedure, other, expected):
    blocks = {
        "endpoints": {"second": TRIAL["endpoint"] | {"name": "Stroke", "role": "secondary"}},
        "design": {"multiplicity": {"procedure": procedure, "hypotheses": ["primary", "second"]}},
    }
    looks = [LOPSIDED | {"final": True, "endpoints": {"second": other}}]
    assert claims(tmp_path, looks=looks, **blocks) == ["withheld", expected]
    text = text_of(undrawn("final", tmp_path / "trial.yaml"))
    assert "The verdict is withheld for" in text
    assert "0.49" not in text


def test_a_doubt_about_a_secondary_endpoint_spares_the_primary_and_its_interpretation(tmp_path):
    endpoints = {"second": TRIAL["endpoint"] | {"name": "Stroke", "role": "secondary"}}
    looks = [CLEAR | {"final": True, "endpoints": {"second": LOPSIDED}}]
    assert claims(tmp_path, endpoints=endpoints, looks=looks) == ["shown", "withheld"]
    text = text_of(undrawn("final", tmp_path / "trial.yaml"))
    assert "who is convinced" in text
    assert "0.49 (0.42" not in text


def test_a_claim_among_several_treatments_needs_a_stated_procedure(tmp_path):
    trial = {"id": "t", "control": "Old", "treatments": {"a": "Low", "b": "High"}}
    flat = {"estimate": 0.95, "se": 0.142, "size": 200}
    look = {"final": True, "treatments": {"a": flat, "b": CLEAR}, "answered": {"no-procedure": "No need."}}
    assert claims(tmp_path, trial=trial, looks=[look]) == ["not_shown", "withheld"]
    stated = {"multiplicity": {"procedure": "none"}}
    assert claims(tmp_path, trial=trial, design=stated, looks=[look]) == ["not_shown", "shown"]
    no_claim = [{"final": True, "treatments": {"a": flat, "b": flat}}]
    assert not analyse(write_trial(tmp_path, TRIAL | {"trial": trial}, looks=no_claim)).queries
    with pytest.raises(InputError, match="with procedure: none"):
        claims(tmp_path, design={"multiplicity": {"procedure": "none", "hypotheses": ["primary"]}})


@pytest.mark.parametrize(
    ("design", "look", "claim"),
    [
        ({}, {"final": True}, "withheld"),
        ({}, {"final": True, "p": 0.05}, "withheld"),
        ({}, {"final": True, "p": 0.048}, "shown"),
        ({}, {"final": True, "p": 0.052}, "not_shown"),
        ({}, {"final": True, "p": 0.001}, "withheld"),
        ({}, {"final": True, "estimate": 1.25, "ci": [1.0, 1.56]}, "withheld"),  # it may be worse
        ({"null_value": 1.3}, {"final": True, "estimate": 1.04, "ci": [0.83, 1.3]}, "withheld"),
        ({"null_value": 1.3}, {"final": True}, "shown"),
        (SPENDING, {"size": 300}, "open"),  # the boundary is 2.34
    ],
)
def test_a_limit_at_the_null_value(tmp_path, design, look, claim):
    assert claims(tmp_path, design=design, looks=[{"estimate": 0.8, "ci": [0.64, 1.0]} | look]) == [claim]


def test_a_typed_p_is_the_one_reported(tmp_path):
    look = {"estimate": 0.8, "ci": [0.64, 1.0], "p": 0.052, "final": True}
    assert analyse(write_trial(tmp_path, TRIAL, looks=[look])).now.p == pytest.approx(0.052)
    with pytest.raises(InputError, match="goes with an 'estimate'"):
        claims(tmp_path, looks=[{"control": {"events": 9}, "treatment": {"events": 5}, "p": 0.3}])


@pytest.mark.parametrize(
    ("name", "days"),
    [
        ("Death within 28 days", 28),
        ("90-day mortality", 90),
        ("Death by day 60", 60),
        ("Day 28 mortality", 28),
        ("Relapse in the first two weeks", 14),
        ("Death within 30 days of randomisation", 30),
        ("Death within 30 days of the last dose", None),
        ("12-week confirmed progression", None),
        ("Birth before 37 weeks", None),
        ("Death after day 28", None),
    ],
)
def test_the_period_in_a_name(name, days):
    assert period_named(name) == days


def test_censor_at_is_as_if_follow_up_had_ended_there(tmp_path):
    table = patients(tmp_path)
    blocks = {"endpoint": TRIAL["endpoint"] | {"name": "Death within 28 days"}, "looks": [{"final": True}]}
    assert claims(tmp_path, data=DATA, **blocks) == ["withheld"]
    declared = analyse(write_trial(tmp_path, TRIAL, data=data_with("outcome", censor_at=28), **blocks))
    assert ((table.days == 28) & (table.died == 1)).any()
    table.assign(died=table.died * (table.days <= 28), days=table.days.clip(upper=28)).to_csv(tmp_path / "p.csv")
    by_hand = analyse(write_trial(tmp_path, TRIAL, data=DATA, **blocks))
    assert not declared.queries
    assert (declared.now.estimate, declared.now.z) == (by_hand.now.estimate, by_hand.now.z)


@pytest.mark.parametrize(("site", "claim"), [("village", "withheld"), ("centre", "shown")])
def test_sites_that_each_hold_one_arm(tmp_path, site, claim):
    patients(tmp_path)
    assert claims(tmp_path, data=data_with("subjects", site=site), looks=[{"final": True}]) == [claim]


@pytest.mark.parametrize("kind", ["interim", "final"])
def test_the_pages_give_the_counts_and_no_verdict(tmp_path, kind):
    table = patients(tmp_path)
    data = data_with("subjects", site="village", subgroups=["centre"])
    document = undrawn(kind, write_trial(tmp_path, TRIAL, design=SPENDING, data=data, looks=[{"decision": "stop"}]))
    text, results = text_of(document), document.values["results"]
    assert results["standing"] == {"claim": "withheld", "aim": "benefit", "boundary": None, "look": 1, "worse": False}
    assert not schema_faults(document.values)
    assert str(table[table.arm == "T"].died.sum()) in text
    assert not [part for part in document.parts if part["part"] == "interpretation"]
    for words in ("is crossed", "is better", "For every", "onvinced", f"{results['estimate']:.2f} ("):
        assert words not in text


@pytest.mark.slow
def test_the_commands_exit_with_3_and_send_and_index_nothing(tmp_path):
    def run(*arguments):
        return cli_here(*arguments, "--format", "html", cwd=tmp_path)

    patients(tmp_path)
    write_trial(tmp_path, TRIAL, design=SPENDING, data=data_with("subjects", site="village"), looks=[{}])
    ran = run("interim", "trial.yaml", "--coded")
    assert ran.returncode == 3
    assert "A cluster trial needs another program" in ran.stderr
    look = tmp_path / "reports/t/look-1"
    assert "A cluster trial needs" in (look / "closed/notes.txt").read_text()
    assert not (look / "send").exists()
    assert not [name for name, content in files_in(look / "open").items() if b"withh" in content]
    assert not json.loads((look / "open/results.json").read_text())["queries"]

    write_trial(
        tmp_path, TRIAL | {"trial": TRIAL["trial"] | {"id": "u"}}, looks=[LOPSIDED | {"final": True}], name="u.yaml"
    )
    assert [run("batch", "u.yaml").returncode for _ in ("made", "unchanged")] == [3, 3]
    assert "u/final" not in (tmp_path / "reports/index.html").read_text()
    assert not (tmp_path / "reports/comparison.csv").exists()
