"""Rules for harm, and the boundaries of a hypothesis that holds no alpha."""

import datetime
import itertools
import math

import numpy as np
import pytest
from scipy import stats
from support import results_json, undrawn, words_of, write_trial

import reportgen
from reportgen import InputError
from reportgen.analysis import CodedTrial
from reportgen.sections import results
from reportgen.stats.sequential import chance_met_by, least_split, split_p

POCOCK = {"rule": "spending", "function": "pocock", "alpha": 0.05}
SPLIT = {"rule": "case_split", "probability": 0.05}
DESIGN = {"size": 400, "timing": [0.25, 0.5, 0.75, 1], "efficacy": {"rule": "spending", "function": "obrien_fleming"}}
STROKE = {"name": "Stroke", "measure": "risk_ratio", "benefit": "lower"}


def counts(treatment, control, n=150):
    return {"treatment": {"events": treatment, "n": n}, "control": {"events": control, "n": n}}


def pocock_z(fraction):
    return stats.norm.ppf(0.05 * math.log(1 + (math.e - 1) * fraction))


def with_bleeding(folder, bleeds, harm=POCOCK, name="trial.yaml", **own):
    endpoints = {"bleed": STROKE | {"name": "Bleeding", "role": "safety", "design": {"harm": harm} | own}}
    looks = [counts(22, 30) | {"endpoints": {"bleed": bleeds}}]
    design = DESIGN | {"size": 1000}
    return write_trial(folder, name=name, endpoint=STROKE, endpoints=endpoints, design=design, looks=looks)


def page_one(analysis):
    return results.summary(analysis).items()[0]["blocks"]


@pytest.mark.parametrize(("own", "fraction"), [({}, 0.3), ({"size": 600}, 0.5)])
def test_a_safety_endpoint_has_only_its_boundary_for_harm(tmp_path, own, fraction):
    trial = with_bleeding(tmp_path, counts(14, 4), **own)
    found = results_json("interim", trial)["results"]["comparisons"]["bleed"]["treatment"]
    assert found["boundaries"][0]["harm_z"] == pytest.approx(pocock_z(fraction), abs=1e-5)
    assert (found["crossed"], found["boundaries"][0]["efficacy_z"]) == ("harm", None)
    assert page_one(reportgen.analyse(trial))[0]["lead"] == "Bleeding. The harm boundary is crossed."


@pytest.mark.parametrize(
    "rule",
    [
        POCOCK,
        {"rule": "unified", "shape": 0.7, "alpha": 0.05},
        {"rule": "haybittle_peto", "z": -2.5, "adjust_final": True, "alpha": 0.05},
    ],
)
def test_false_alarms_keep_to_alpha_at_looks_that_were_not_planned(tmp_path, rule):
    sizes = np.array([70, 180, 330, 430])
    looks = [{"estimate": 1, "size": int(size)} for size in sizes]
    looks[-1]["final"] = True
    harm = reportgen.analyse(write_trial(tmp_path, design=DESIGN | {"harm": rule}, looks=looks)).first.harm
    steps = np.random.default_rng(1).normal(size=(400_000, 4)) * np.sqrt(np.diff(sizes, prepend=0))
    alarms = (steps.cumsum(axis=1) / np.sqrt(sizes) <= [one.bound for one in harm.readings]).any(axis=1)
    assert alarms.mean() == pytest.approx(0.05, abs=0.0012)


@pytest.mark.parametrize(("benefit", "estimate", "margin"), [("lower", 1.25, 1.6), ("higher", 0.8, 0.625)])
def test_harm_is_against_no_effect_when_efficacy_has_a_margin(tmp_path, benefit, estimate, margin):
    trial = write_trial(
        tmp_path,
        endpoint={"name": "Event", "measure": "hazard_ratio", "benefit": benefit},
        design=DESIGN | {"size": 800, "null_value": margin, "harm": POCOCK},
        looks=[{"estimate": estimate, "size": 400}],
    )
    analysis = reportgen.analyse(trial)
    assert analysis.now.z > 0
    assert analysis.first.harm.last.z == pytest.approx(-math.log(1.25) * 10)
    assert analysis.plan.scale.natural(analysis.first.harm.last.effect) == pytest.approx(
        math.exp(math.copysign(pocock_z(0.5), math.log(estimate)) / 10), abs=1e-5
    )
    assert page_one(analysis)[0]["lead"] == "The harm boundary is crossed."


def test_the_rule_replaces_the_far_side_and_its_cost_in_power_is_as_simulated(tmp_path):
    harm = {"rule": "fixed", "z": [-0.1, -0.1, -0.1, -2]}
    design = DESIGN | {"alpha": 0.05, "sides": 2, "alternative": 0.75}
    plain, ruled = (
        results_json("design", write_trial(tmp_path, design=design | more))["design"] for more in ({}, {"harm": harm})
    )
    efficacy = [look["efficacy_z"] for look in ruled["boundaries"]]
    assert efficacy == pytest.approx([look["efficacy_z"] for look in plain["boundaries"]], abs=1e-4)
    assert [look["harm_z"] for look in ruled["boundaries"]] == harm["z"]
    assert ruled["boundaries"][-1]["harm_effect"] == pytest.approx(math.exp(0.2))
    z = np.random.default_rng(2).normal(-math.log(0.75) * 5, 1, (300_000, 4)).cumsum(axis=1) / np.sqrt([1, 2, 3, 4])
    won, halted = z >= efficacy, np.maximum.accumulate(z <= harm["z"], axis=1)
    lost = won.any(axis=1).mean() - (won & ~halted).any(axis=1).mean()
    assert ruled["harm"]["power_lost"] == pytest.approx(lost, abs=0.0012)


def test_each_arm_meets_the_rule_by_its_own_information(tmp_path):
    arms = {"low": {"events": 10, "n": 50}, "high": {"events": 50, "n": 100}}
    trial = write_trial(
        tmp_path,
        trial={"format": 1, "trial": {"id": "t", "treatments": {"low": "Low", "high": "High"}}, "endpoint": STROKE},
        design=DESIGN | {"harm": POCOCK, "multiplicity": {"procedure": "dunnett"}},
        looks=[{"control": {"events": 20, "n": 100}, "treatments": arms}],
    )
    low, high = (each.harm.last for each in reportgen.analyse(trial).comparisons)
    assert (low.bound, high.bound) == pytest.approx((pocock_z(0.375), pocock_z(0.5)), abs=1e-5)
    assert (low.crossed, high.crossed) == (False, True)


@pytest.mark.parametrize("harm", [POCOCK, SPLIT])
def test_the_coded_report_reads_the_same_whichever_arm_is_the_treatment(tmp_path, harm):

    said = []
    for bleeds, order in ((counts(14, 4), ["treatment", "control"]), (counts(4, 14), ["control", "treatment"])):
        coded = CodedTrial.coding(reportgen.analyse(with_bleeding(tmp_path, bleeds, harm)), order)
        said.append([page_one(coded)[0], results.coded_boundaries(coded).items()[-2:]])
    assert said[0] == said[1]
    assert "Arm A does worse" in said[0][0]["text"]


def test_the_splits_are_those_of_a_published_protocol():
    """Pfizer's protocol C4591001, table 10."""
    needed = [least_split(total, 0.5, 0.05) for total in range(4, 16)]
    assert needed == [None, 5, 6, 7, 7, 8, 9, 9, 10, 10, 11, 12]
    assert [round(100 * split_p(*split, 0.5), 2) for split in ((7, 8), (10, 13), (12, 15))] == [3.52, 4.61, 1.76]
    assert least_split(5, 0.5, 1 / 32) == 5


@pytest.mark.parametrize(("share", "truth"), [(0.5, 0.5), (2 / 3, 2 / 3), (0.25, 0.6)])
def test_the_chance_of_an_alarm_is_that_over_every_order_of_the_cases(share, truth):
    paths, totals = np.array(list(itertools.product((0, 1), repeat=12))).cumsum(axis=1), np.arange(1, 13)
    met = np.maximum.accumulate(stats.binom.sf(paths - 1, totals, share) <= 0.05, axis=1)
    chances = truth ** paths[:, -1] * (1 - truth) ** (12 - paths[:, -1])
    assert chance_met_by(12, share, 0.05, truth) == pytest.approx(chances @ met)


@pytest.mark.parametrize(
    ("benefit", "exposure", "crossed"), [("lower", 900, True), ("lower", 1800, False), ("higher", 900, False)]
)
def test_a_split_follows_the_exposure_and_the_direction(tmp_path, benefit, exposure, crossed):
    look = {"treatment": {"events": 5, "exposure": exposure}, "control": {"events": 0, "exposure": 900}}
    endpoint = {"name": "Cases", "measure": "rate_ratio", "benefit": benefit}
    trial = write_trial(tmp_path, endpoint=endpoint, design={"harm": SPLIT}, looks=[look])
    assert reportgen.analyse(trial).first.harm.last.crossed is crossed


@pytest.mark.parametrize("measure", ["hazard_ratio", "risk_ratio"])
def test_a_split_that_was_met_between_looks_is_found(tmp_path, measure):
    start, days = datetime.date(2024, 1, 1), {"T": [10, 11, 12, 13, 14], "C": [20, 21, 22, 23]}
    rows = ["id,arm,entry,day,case,seen"]
    for arm, cases in days.items():
        for number, day in enumerate(cases + [60] * (100 - len(cases))):
            rows.append(f"{arm}{number},{arm},{start},{day},{int(day < 60)},{start + datetime.timedelta(day)}")
    (tmp_path / "data.csv").write_text("\n".join(rows))
    subjects = {"file": "data.csv", "id": "id", "arm": "arm", "randomised": "entry"}
    outcome = {"time": "day", "status": "case", "event": 1, "censored": 0}
    if measure == "risk_ratio":
        outcome = {"status": "case", "event": 1, "no_event": 0, "date": "seen"}
    trial = write_trial(
        tmp_path,
        endpoint=STROKE | {"measure": measure},
        design={"harm": SPLIT},
        data={"subjects": subjects | {"arms": {"control": "C", "treatment": "T"}}, "outcome": outcome},
        looks=[{"cutoff": "2024-06-01"}],
    )
    analysis = reportgen.analyse(trial)
    first = analysis.first.harm.first_met
    assert (first.count, first.total, first.day) == (5, 5, datetime.date(2024, 1, 15))
    assert first.share == pytest.approx(1390 / 2790 if measure == "hazard_ratio" else 0.5)
    assert not analysis.first.harm.last.crossed
    assert page_one(analysis)[0]["lead"] == "The harm boundary was crossed earlier."


@pytest.mark.parametrize(
    ("harm", "measure", "more", "cause"),
    [
        (POCOCK, "risk_ratio", {}, "so give design.size"),
        (POCOCK | {"alpha": 5}, "risk_ratio", {"size": 9}, "below 0.5"),
        (SPLIT | {"alpha": 0.05}, "risk_ratio", {}, "alpha"),
        ({"rule": "case_split"}, "risk_ratio", {}, "probability"),
        (SPLIT, "mean_difference", {}, "no cases to split"),
        (SPLIT, "proportion", {"null_value": 0.2}, "compares two arms"),
        ({"rule": "fixed", "z": [-2, 2]}, "risk_ratio", {"timing": [0.5, 1]}, "all below 0"),
        ({"rule": "fixed", "z": [-2]}, "risk_ratio", {"timing": [0.5, 1]}, "2 in all"),
    ],
)
def test_a_rule_that_cannot_be_applied_is_refused(tmp_path, harm, measure, more, cause):
    trial = write_trial(tmp_path, endpoint=STROKE | {"measure": measure}, design={"harm": harm} | more)
    with pytest.raises(InputError, match=rf"design\.harm.*{cause}"):
        undrawn("design", trial)


def in_sequence(folder, first, second, design=DESIGN, procedure=None, **own):
    death = {"name": "Second", "measure": "hazard_ratio", "benefit": "lower", "design": {"size": 400} | own}
    procedure = procedure or {"procedure": "fixed_sequence", "hypotheses": ["primary", "second"]}
    look = {"estimate": first, "size": 200, "endpoints": {"second": {"estimate": second, "size": 200}}}
    design = design | {"alpha": 0.05, "sides": 2, "multiplicity": procedure}
    return write_trial(folder, endpoints={"second": death}, design=design, looks=[look])


@pytest.mark.parametrize(("estimate", "crossed"), [(1.7, "harm"), (1.1, "futility"), (0.4, None)])
def test_a_hypothesis_with_no_alpha_keeps_all_but_its_efficacy_boundary(tmp_path, estimate, crossed):
    trial = in_sequence(tmp_path, 0.95, estimate, futility={"rule": "fixed", "z": [0, 0, 0]})
    found = results_json("interim", trial)["results"]["comparisons"]["second"]["treatment"]
    (look,) = found["boundaries"]
    assert (look["efficacy_z"], look["futility_z"], found["crossed"]) == (None, 0, crossed)
    assert look["harm_z"] == pytest.approx(-2.9626, abs=1e-4)
    assert (f"{crossed} boundary crossed" in words_of(page_one(reportgen.analyse(trial)))) == bool(crossed)


def test_the_far_side_stays_where_it_is_when_alpha_is_passed(tmp_path):
    holm, bounds = {"procedure": "holm", "hypotheses": ["primary", "second"]}, []
    for first in (0.95, 0.4):
        second = reportgen.analyse(in_sequence(tmp_path, first, 1.0, procedure=holm)).comparisons[1]
        bounds.append([second.monitoring.bound(second.now, kind) for kind in ("efficacy", "harm")])
    assert bounds[1][0] < bounds[0][0] == -bounds[0][1] == -bounds[1][1]


def test_too_little_alpha_for_haybittle_peto_is_said(tmp_path):
    other = {"name": "Other", "measure": "hazard_ratio", "benefit": "lower", "design": {"size": 400}}
    passes = {"primary": {"second": 0.01, "third": 0.99}, "third": {"second": 1}}
    graph = {"procedure": "graph", "weights": {"primary": 1}, "passes": passes}
    further = {key: {"estimate": 0.7, "size": 200} for key in ("second", "third")}
    trial = write_trial(
        tmp_path,
        endpoints={"second": other, "third": other | {"name": "Third"}},
        design=DESIGN | {"efficacy": {"rule": "haybittle_peto", "adjust_final": True}, "multiplicity": graph},
        looks=[{"estimate": 0.4, "size": 200, "endpoints": further}],
    )
    assert "Not tested: it holds too little alpha" in words_of(page_one(reportgen.analyse(trial)))
