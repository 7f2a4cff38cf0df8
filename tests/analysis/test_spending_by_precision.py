"""A design that spends by the precision reached."""

import math

import numpy as np
import pytest
from scipy.stats import norm
from support import BASE, meant_for_programmers, on_the_page, undrawn, words_of, write_trial

import reportgen
from reportgen import InputError

RULE = {"rule": "spending", "function": "obrien_fleming"}
DESIGN = {"alternative": 0.7, "size": 400, "timing": [0.3, 0.6, 1], "efficacy": RULE, "information": "statistical"}
MEANS = BASE | {"endpoint": {"name": "Pain", "measure": "mean_difference", "benefit": "higher"}}


def first_boundary(fraction):
    return norm.isf(2 * norm.sf(norm.isf(0.0125) / math.sqrt(fraction)))


def analysed(folder, looks, trial=BASE, design=DESIGN, **blocks):
    return reportgen.analyse(write_trial(folder, trial, design=design, looks=looks, **blocks))


def test_the_fraction_is_precision_over_that_planned(tmp_path):
    path = write_trial(tmp_path, design=DESIGN, looks=[{"estimate": 0.7, "se": 0.16, "size": 200}])
    document = undrawn("interim", path)
    look = document.values["results"]["boundaries"][0]
    assert (look["size"], look["fraction"]) == (200, pytest.approx(0.390625))
    assert look["efficacy_z"] == pytest.approx(first_boundary(0.390625), abs=1e-5)
    assert "of the precision planned, from 200 events" in words_of(document.items())
    assert not meant_for_programmers(document)
    assert "which is 50% of the 400 planned. The stopping rule goes by" in on_the_page(undrawn("open", path))


def test_conditional_power_counts_the_precision_still_to_come(tmp_path):
    monitor = analysed(tmp_path, [{"estimate": 0.8, "se": 0.16}], design=DESIGN | {"timing": [0.4, 1]}).monitoring
    score, rest = -math.log(0.8) / 0.16**2, 100 - 0.16**-2
    expected = norm.sf((monitor.critical_z() * 10 - score + math.log(0.7) * rest) / math.sqrt(rest))
    assert monitor.powers()["alternative"] == pytest.approx(expected, abs=1e-5)


def test_a_look_that_loses_precision_cannot_claim_and_moves_nothing(tmp_path):
    first, fallen, last = {"estimate": 0.8, "se": 0.14}, {"estimate": 0.5, "se": 0.15}, {"estimate": 0.8, "se": 0.1}
    monitor = analysed(tmp_path, [first, fallen, last | {"final": True}]).monitoring
    without = analysed(tmp_path, [first, last | {"final": True}]).monitoring
    assert [monitor.crossed(look) for look in monitor.looks] == [None, None, "efficacy"]
    assert monitor.boundaries.efficacy[[0, 2]] == pytest.approx(without.boundaries.efficacy, abs=1e-3)
    fallen["answered"] = {"result-jumped": "Both looks were checked."}
    page = on_the_page(undrawn("interim", write_trial(tmp_path, design=DESIGN, looks=[first, fallen])))
    assert "Look 2 was no more precise than an earlier look" in page


def test_with_no_planning_variance_the_plan_is_what_the_power_needs(tmp_path):
    design = DESIGN | {"alternative": 2, "timing": [1], "power": 0.8}
    monitor = analysed(tmp_path, [{"estimate": 1, "se": 1}], MEANS, design).monitoring
    assert monitor.fractions == pytest.approx([(2 / (norm.isf(0.025) + norm.isf(0.2))) ** 2], abs=1e-5)


def test_recording_a_look_keeps_its_boundary_when_the_data_change(tmp_path):
    def write(spread):
        scores = np.random.default_rng(1).normal(0, spread, 60)
        rows = [f"{n},{'AB'[n % 2]},{score}" for n, score in enumerate(scores)]
        (tmp_path / "s.csv").write_text("\n".join(["id,arm,y", *rows]))

    subjects = {"file": "s.csv", "id": "id", "arm": "arm", "arms": {"control": "A", "treatment": "B"}}
    blocks = {"design": DESIGN | {"alternative": 1, "sd": 3}, "data": {"subjects": subjects, "outcome": {"value": "y"}}}
    write(2)
    before = analysed(tmp_path, [{}], MEANS, **blocks)
    key, value = before.now.to_record
    assert f"“information: {value}”" in str(undrawn("interim", tmp_path / "trial.yaml").notes)
    write(2.2)
    after = analysed(tmp_path, [{key: float(value)}], MEANS, **blocks)
    assert after.now.se > before.now.se and not after.queries
    assert after.monitoring.boundaries.efficacy == before.monitoring.boundaries.efficacy
    assert [query.key for query in analysed(tmp_path, [{key: 0.3}], MEANS, **blocks).queries] == [
        "information-against-data"
    ]


def test_a_further_endpoint_spends_by_its_own_precision(tmp_path):
    own = {"alternative": 2, "sd": 5, "size": 100, "information": "statistical"}
    looks = [{"estimate": 0.4, "se": 0.16, "size": 200, "endpoints": {"pain": {"estimate": 1, "se": 2}}}]
    design = DESIGN | {
        "information": "size",
        "multiplicity": {"procedure": "fixed_sequence", "hypotheses": ["primary", "pain"]},
    }
    endpoints = {"pain": MEANS["endpoint"] | {"role": "secondary", "design": own}}
    primary, pain = analysed(tmp_path, looks, design=design, endpoints=endpoints).comparisons
    assert primary.monitoring.fractions == [0.5]
    assert pain.monitoring.boundaries.efficacy[0] == pytest.approx(first_boundary(0.25), abs=1e-4)


@pytest.mark.parametrize(
    ("trial", "design", "look", "message"),
    [
        (MEANS, DESIGN | {"alternative": None}, {}, "the planned precision is not known"),
        (BASE, DESIGN | {"information": "size"}, {"information": 30}, "this design spends by size"),
    ],
)
def test_what_cannot_be_used_is_refused(tmp_path, trial, design, look, message):
    design = {key: value for key, value in design.items() if value}
    with pytest.raises(InputError, match=message):
        analysed(tmp_path, [{"estimate": 0.7, "se": 0.16, "size": 200} | look], trial, design)
