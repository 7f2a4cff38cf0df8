"""Reviews, tests whose results are unknown, and rules that stand as written in a fixed sequence."""

import csv
import random

import pytest
from scipy.stats import binom, norm
from support import results_json, schema_faults, text_of, undrawn, write_trial

import reportgen
from reportgen.errors import InputError
from reportgen.trial import load_trial

SPENDING = {"rule": "spending", "function": "obrien_fleming"}
FIXED = {
    "alternative": 0.75,
    "sizes": [300, 520],
    "efficacy": {"rule": "fixed", "z": [2.75, 1.98]},
    "futility": {"rule": "fixed", "z": [0.5]},
}
THREE = {"alternative": 0.75, "size": 500, "timing": [0.5, 0.75, 1], "efficacy": SPENDING}
REVIEW = {"estimate": 0.95, "size": 40, "review": "full"}
FINAL = {"estimate": 0.838, "size": 500, "final": True}
OTHER = {"name": "Stroke", "measure": "hazard_ratio", "benefit": "lower"}
ONE_ARM = {"name": "Response", "measure": "proportion", "benefit": "higher"}


def analysed(folder, **blocks):
    return reportgen.analyse(write_trial(folder, **blocks))


def bounds(each):
    return [each.monitoring.bound(look, "efficacy") for look in each.tested_looks]


@pytest.mark.parametrize("design", [FIXED, THREE, THREE | {"information": "statistical"}])
@pytest.mark.parametrize("review", [REVIEW, {"review": "safety"}])
def test_a_review_moves_no_boundary(tmp_path, design, review):
    tests = [{"estimate": 0.85, "size": 300}, FINAL]
    plain = analysed(tmp_path, design=design, looks=tests).first
    reviewed = analysed(tmp_path, design=design, looks=[review, *tests]).first
    assert bounds(reviewed) == bounds(plain)
    assert reviewed.monitoring.adjusted == plain.monitoring.adjusted


def test_a_full_review_shows_efficacy_and_uses_no_rule(tmp_path):
    document = undrawn("interim", write_trial(tmp_path, design=FIXED, looks=[REVIEW]))
    results = document.values["results"]
    assert (results["estimate"], results["crossed"], results["boundaries"]) == (0.95, None, [])
    assert results["standing"]["claim"] == "open"
    assert "This is a review, with no test." in text_of(document)
    assert schema_faults(document.values) == []


def test_conditional_power_at_a_review_starts_from_the_review(tmp_path):
    looks = [{"estimate": 0.9, "size": 300}, {"estimate": 0.8, "size": 400, "review": "full"}]
    each = analysed(tmp_path, design=FIXED, looks=looks).first
    share = 400 / 520
    expected = norm.sf((1.98 - each.now.z * share**0.5) / (1 - share) ** 0.5)
    assert each.outlook.powers()["null"] == pytest.approx(expected, abs=1e-5)


def test_a_rule_in_counts_reads_the_tests_held(tmp_path):
    design = {"null_value": 0.2, "sizes": [10, 20, 30], "futility": {"rule": "fixed", "events": [1, 4]}}
    looks = [
        {"treatment": {"n": 5, "events": 0}, "review": "full"},
        {"size": 10, "result": "unknown"},
        {"treatment": {"n": 20, "events": 6}},
        {"treatment": {"n": 25, "events": 8}, "review": "full"},
    ]
    path = write_trial(tmp_path, endpoint=ONE_ARM, design=design, looks=looks)
    results = results_json("interim", path)["results"]
    assert [(each["look"], each["futility_events"]) for each in results["boundaries"]] == [(2, 1), (3, 4)]
    assert results["conditional_power"]["null"] == pytest.approx(
        binom.sf(results["successes_still_needed"] - 1, 5, 0.2)
    )


def test_a_test_far_from_its_planned_size_is_withheld_until_answered(tmp_path):
    look = {"estimate": 0.95, "size": 40}
    assert analysed(tmp_path, design=FIXED, looks=[look]).first.is_withheld
    assert not analysed(tmp_path, design=THREE, looks=[look]).first.is_withheld
    answered = look | {"answered": {"test-off-plan": "The committee asked for it."}}
    assert not analysed(tmp_path, design=FIXED, looks=[answered]).first.is_withheld


def test_missing_tests_withhold_only_a_verdict_that_they_could_change(tmp_path):
    def claim(*looks):
        return analysed(tmp_path, design=THREE, looks=list(looks)).first.standing.claim

    assert claim(FINAL) == "withheld"
    assert claim(FINAL | {"estimate": 0.7}) == "shown"
    assert claim(FINAL | {"estimate": 0.95}) == "not_shown"
    assert claim(FINAL | {"answered": {"tests-missing": "Neither was held."}}) == "shown"


def test_a_look_with_an_unknown_result_spends_its_error(tmp_path):
    looks = [{"size": 250, "result": "unknown"}, {"size": 375, "result": "unknown"}, FINAL]
    path = write_trial(tmp_path, design=THREE, looks=looks)
    results = results_json("final", path)["results"]
    assert results["boundaries"][2]["efficacy_z"] == pytest.approx(2.014084, abs=1e-4)  # rpact
    assert results["standing"]["claim"] == "not_shown"
    assert "The result of this look is not known." in text_of(undrawn("interim", path, look=2))


def with_patients(folder, seed, looks, **blocks):
    """The outcomes for efficacy are dealt out by the seed, and all else is the same."""
    outcomes = [(10 + 7 * row, int(row % 3 == 0)) for row in range(80)]
    random.Random(seed).shuffle(outcomes)
    folder.mkdir(exist_ok=True)
    with (folder / "patients.csv").open("w", newline="") as file:
        rows = csv.writer(file)
        rows.writerow(["id", "arm", "entered", "days", "failed", "followed", "bled"])
        for row, outcome in enumerate(outcomes):
            bled = int((row % 2 == 1 and row < 50) or row == 2)
            rows.writerow([row, "AB"[row % 2], f"2020-01-{1 + row % 28:02}", *outcome, 100 + row, bled])
    subjects = {"file": "patients.csv", "id": "id", "arm": "arm", "randomised": "entered"}
    data = {
        "subjects": subjects | {"arms": {"control": "A", "treatment": "B"}},
        "outcome": {"time": "days", "status": "failed", "event": 1, "censored": 0},
    }
    design = {"alternative": 0.5, "sizes": [20, 60], "efficacy": SPENDING}
    return write_trial(folder, endpoint=OTHER, design=design, data=data, looks=looks, **blocks)


def bleeding(harm):
    outcome = {"time": "followed", "status": "bled", "event": 1, "censored": 0}
    return {"bleed": OTHER | {"name": "Bleeding", "role": "safety", "outcome": outcome, "design": {"harm": harm}}}


@pytest.mark.parametrize("kind", ["interim", "coded"])
@pytest.mark.parametrize("endpoints", [{}, bleeding({"rule": "haybittle_peto", "z": 3})])
def test_shuffling_efficacy_changes_nothing_in_a_safety_review(tmp_path, monkeypatch, kind, endpoints):
    monkeypatch.setenv("REPORTGEN_ARM_A", "control")
    looks = [{"cutoff": "2020-12-01"}, {"cutoff": "2021-02-01", "review": "safety"}]
    one, other = (undrawn(kind, with_patients(tmp_path, seed, looks, endpoints=endpoints)) for seed in (1, 2))
    assert one.values == other.values
    assert text_of(one) == text_of(other)
    assert one.values["results"]["estimate"] is None
    assert one.values["results"]["cutoff"] == "2021-02-01"
    assert "This is a safety review" in text_of(one)


def test_a_rule_for_harm_is_tested_at_a_safety_review_and_keeps_that_boundary(tmp_path):
    looks = [{"cutoff": "2020-09-01", "review": "safety"}, {"cutoff": "2021-02-01"}]
    path = with_patients(tmp_path, 1, looks, endpoints=bleeding(SPENDING))
    then, later = (reportgen.analyse(path, look=look).comparisons[1].harm.readings for look in (1, 2))
    assert then[0].bound == pytest.approx(later[0].bound, abs=1e-6)
    assert later[1].crossed


def test_a_skipped_primary_endpoint_is_not_given_away_by_its_follow_up(tmp_path):
    looks = [{"cutoff": "2021-02-01", "endpoints": {"primary": {"skip": True}}}]
    path = with_patients(tmp_path, 1, looks, endpoints=bleeding(SPENDING))
    assert "Patients without the event" not in text_of(undrawn("interim", path))


def test_the_page_says_when_an_endpoint_is_shown_as_safety(tmp_path):
    endpoints = {"same": {"name": "Strokes", "role": "safety", "same_as": "primary"}}
    path = with_patients(tmp_path, 1, [{"cutoff": "2021-02-01", "review": "safety"}], endpoints=endpoints)
    assert "also counts towards “Stroke”" in text_of(undrawn("interim", path))


def test_data_after_a_stop_at_a_safety_review_are_overrun(tmp_path):
    each = analysed(tmp_path, design=THREE, looks=[{"review": "safety", "decision": "stop"}, FINAL]).first
    assert each.now.overrun
    assert each.standing.claim == "nominal"


@pytest.mark.parametrize(
    "rule",
    [
        {"rule": "fixed", "z": [2.75, 1.98]},
        {"rule": "posterior", "probability": 0.99, "prior": {"family": "reference"}},
    ],
)
@pytest.mark.parametrize(("first", "claims"), [(0.6, ["shown", "shown"]), (0.9, ["open", "not_tested"])])
def test_a_rule_stands_as_written_in_a_fixed_sequence(tmp_path, rule, first, claims):
    sequence = {"procedure": "fixed_sequence", "hypotheses": ["primary", "b"]}
    path = write_trial(
        tmp_path,
        design={"alternative": 0.75, "sizes": [300, 520], "efficacy": rule, "multiplicity": sequence},
        endpoints={"b": OTHER | {"design": {"efficacy": rule}}},
        looks=[{"estimate": first, "size": 300, "endpoints": {"b": {"estimate": 0.6, "size": 200}}}],
    )
    assert [each.standing.claim for each in reportgen.analyse(path).comparisons] == claims


def test_an_exact_rule_stands_in_a_fixed_sequence(tmp_path):
    rule = {"rule": "posterior", "probability": 0.99, "prior": {"family": "beta", "a": 1, "b": 1}}
    own = {"test": "exact", "sizes": [30, 60], "efficacy": rule}
    cases = {"name": "Cases", "measure": "rate_ratio", "benefit": "lower"}

    def split(events):
        return {"treatment": {"events": events, "exposure": 100}, "control": {"events": 30 - events, "exposure": 100}}

    def claims(events):
        trial = analysed(
            tmp_path,
            endpoint=cases,
            design=own | {"multiplicity": {"procedure": "fixed_sequence", "hypotheses": ["primary", "b"]}},
            endpoints={"b": cases | {"name": "All cases", "design": own}},
            looks=[split(events) | {"endpoints": {"b": split(2)}}],
        )
        assert "stands as written" in text_of(undrawn("interim", tmp_path / "trial.yaml"))
        return [each.standing.claim for each in trial.comparisons]

    assert claims(3) == ["shown", "shown"]
    assert claims(14) == ["open", "not_tested"]


@pytest.mark.parametrize(
    ("look", "cause"),
    [
        (FINAL | {"review": "full"}, "a final analysis is a test"),
        (REVIEW | {"review": "safety"}, "no result for efficacy"),
        ({"result": "unknown"}, "needs its 'size'"),
        ({"result": "unknown", "size": 9, "estimate": 1}, "takes only its 'size'"),
        ({"result": "unknown", "size": 9, "final": True}, "needs its result"),
        ({"result": "unknown", "size": 9, "review": "full"}, "a review is none"),
    ],
)
def test_bad_input_is_refused_with_its_line(tmp_path, look, cause):
    with pytest.raises(InputError, match=cause) as raised:
        load_trial(write_trial(tmp_path, design=THREE, looks=[look]))
    assert all(problem.line for problem in raised.value.problems)


@pytest.mark.parametrize(
    ("look", "key"),
    [({"size": 250}, "result: unknown"), ({"endpoints": {"primary": {"skip": True}}}, "review: safety")],
)
def test_a_look_with_no_result_is_told_which_key_it_needs(tmp_path, look, key):
    with pytest.raises(reportgen.InputError, match=key):
        analysed(tmp_path, design=THREE, looks=[look, FINAL])
