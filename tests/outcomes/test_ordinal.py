"""An ordered scale. The constants are from R's ordinal::clm."""

import math

import numpy as np
import pandas
import pytest
from pytest import approx
from scipy import stats
from support import (
    BASE,
    example,
    meant_for_programmers,
    on_the_page,
    undrawn,
    with_open_outcomes,
    words_of,
    write_trial,
)

from reportgen import InputError, analyse
from reportgen.stats.estimation import Arm, compare_levels, compare_proportions, rank_z, shifted, uneven_cuts_p

NAMES = ["None", "Mild", "Severe", "Dead"]
SCALE = {"name": "State", "measure": "common_odds_ratio", "benefit": "lower", "levels": NAMES}
CONTROL, TREATED = [8, 17, 25, 36, 39, 19, 34], [14, 26, 33, 35, 29, 11, 29]


def compared(control, treatment, null=0.0):
    return compare_levels(np.array([[control, treatment]], float), null)


def patients():
    row = np.arange(120)
    frame = pandas.DataFrame({"id": row, "arm": row % 2, "site": row // 2 % 3, "age": row * 37 % 41})
    level = ((row * row * 7 + row // 3) % 11 + 2 * frame.arm + frame.site + frame.age // 10) // 4
    return frame.assign(y=np.array(NAMES)[np.minimum(level, 3)])


def from_patients(folder, frame, outcome=(), subjects=(), **blocks):
    frame.to_csv(folder / "data.csv", index=False)
    subjects = {"file": "data.csv", "id": "id", "arm": "arm", "arms": {"control": 0, "treatment": 1}} | dict(subjects)
    data = {"subjects": subjects, "outcome": {"value": "y", **dict(outcome)}}
    return write_trial(folder, **({"endpoint": SCALE, "data": data, "looks": [{}]} | blocks))


def from_counts(folder, control, treatment, **blocks):
    look = {"control": {"counts": control}, "treatment": {"counts": treatment}}
    return write_trial(folder, **({"endpoint": SCALE, "looks": [look]} | blocks))


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ({}, (0.8662467070, 0.3408279658)),
        ({"strata": ["site"]}, (0.8805786345, 0.3429699356)),
        ({"adjust_for": ["age"]}, (0.8310576653, 0.3423200723)),
        ({"strata": ["site"], "adjust_for": ["age"]}, (0.8528044945, 0.3447791620)),
    ],
)
def test_the_fit_is_that_of_r(tmp_path, model, expected):
    analysis = analyse(from_patients(tmp_path, patients(), model))
    assert (analysis.now.fit.estimate, analysis.now.se) == approx(expected, abs=1e-7)
    assert analysis.now.z < 0 and analysis.queries == ()


def test_the_score_test_is_wilcoxons_and_with_two_levels_that_of_an_odds_ratio():
    samples = [np.repeat(np.arange(7), counts) for counts in (TREATED, CONTROL)]
    p = stats.mannwhitneyu(*samples, use_continuity=False, alternative="greater").pvalue
    wilcoxon = stats.norm.isf(p) * math.sqrt(355 / 354)
    assert [compared(CONTROL, TREATED).z, *rank_z(np.array([CONTROL]), np.array([TREATED]))] == approx([wilcoxon] * 2)
    for null in (-9, 0.4, 6):
        ours, binary = compared([30, 10], [22, 19], null), compare_proportions(Arm(40, 10), Arm(41, 19), "odds", null)
        assert (ours.estimate, ours.se, ours.z, *ours.interval) == approx(
            (binary.estimate, binary.se, binary.z, *binary.interval)
        )


def test_empty_levels_change_nothing():
    padded = compared(*([0, *counts[:3], 0, 0, *counts[3:], 0] for counts in (CONTROL, TREATED)))
    assert padded == compared(CONTROL, TREATED)
    assert (padded.estimate, padded.se) == approx((-0.48317568259, 0.18815765088))


def test_arms_that_do_not_overlap_keep_their_test_and_a_posterior(tmp_path):
    assert compared([0, 0, 6, 6], [7, 5, 0, 0]).interval[0] == -math.inf
    document = undrawn("interim", from_counts(tmp_path, [0, 0, 6, 6], [7, 4, 1, 0]))
    results = document.values["results"]
    assert results["estimate"] is None and results["z"] > 4 and results["ci"][0] == 0 and results["ci"][1] < 0.2
    assert "not estimable" in on_the_page(document) and "profile likelihood" in on_the_page(document)


@pytest.mark.parametrize("treated", [[0, 9, 0, 0], [0, 0, 0, 0]])
def test_a_report_is_made_with_nothing_to_compare(tmp_path, treated):
    assert undrawn("interim", from_counts(tmp_path, [0, 8, 0, 0], treated)).values["results"]["z"] is None


def test_matched_pairs_are_not_biased():
    rng = np.random.default_rng(1)
    level = np.digitize(rng.normal(size=(20_000, 1)) + np.arange(2) + rng.logistic(size=(20_000, 2)), [-1, 0, 1.5])
    fit = compare_levels(np.eye(4)[level])
    assert fit.estimate == approx(1, abs=3 * fit.se) and fit.se < 0.03


def test_the_test_of_the_assumption_keeps_its_level_and_sees_a_reversal():
    rng, shares = np.random.default_rng(1), np.array([0.2, 0.3, 0.1, 0.4])
    found = [uneven_cuts_p(rng.multinomial(400, [shares, shifted(shares, 2)])) for _ in range(1000)]
    assert stats.kstest(found, "uniform").pvalue > 0.01
    assert uneven_cuts_p(np.array([[20, 80, 80, 20], [50, 50, 50, 50]])) < 1e-6


def test_page_one_warns_where_more_recover_and_more_die(tmp_path):
    for treated, warned in (([50, 50, 50, 50], True), ([30, 90, 65, 15], False)):
        summary = words_of(undrawn("interim", from_counts(tmp_path, [20, 80, 80, 20], treated)).summary)
        assert ("The effect differs along the scale" in summary) == warned


def test_whiteheads_size_has_its_power(tmp_path):
    design = {"control_shares": [0.2, 0.5, 0.2, 0.1], "alternative": 1 / 3, "power": 0.9}
    together = (np.array(design["control_shares"]) + np.diff([0, 3 / 7, 7 / 8, 27 / 28, 1])) / 2
    expected = 12 * (stats.norm.ppf([0.975, 0.9]).sum() / math.log(3)) ** 2 / (1 - (together**3).sum())
    found = undrawn("design", write_trial(tmp_path, endpoint=SCALE, design=design)).values["design"]
    assert found["size"] == math.ceil(expected) and found["test_power"] == approx(0.9, abs=0.015)


def test_listing_the_levels_backwards_tells_the_same_story(tmp_path):
    trial = example("stroke-scale") | {"design": {}}
    forwards = undrawn("interim", write_trial(tmp_path, trial))
    trial["endpoint"] |= {"benefit": "higher", "levels": [6, 5, 4, 3, 2, 1, 0]}
    backwards = undrawn("interim", from_counts(tmp_path, CONTROL[::-1], TREATED[::-1], endpoint=trial["endpoint"]))
    assert forwards.values["results"]["z"] == approx(backwards.values["results"]["z"])
    assert forwards.values["results"]["cuts"][5]["estimate"] == approx(29 / 148 / (34 / 144))
    for document, said in (
        (forwards, ["odds of a worse outcome are 38% lower", "“4 or worse” goes from 52%", "one fewer is at"]),
        (backwards, ["odds of a better outcome are 62% higher", "“3 or better” goes from 48%", "one more is at"]),
    ):
        page = on_the_page(document)
        assert [text for text in (*said, "Level 0 (best)") if text not in page] == []
        assert "“0” is best and “6” worst" in str(document) and "values are better" not in str(document)
        assert meant_for_programmers(document) == []


def test_an_undeclared_level_is_refused_by_its_rows(tmp_path):
    frame = patients()
    frame.loc[[3, 7], "y"] = "Moderate"
    with pytest.raises(InputError, match=r"rows 5.*9.*'Moderate' is not one of the values in the endpoint's levels"):
        analyse(from_patients(tmp_path, frame))


@pytest.mark.parametrize(
    ("blocks", "cause"),
    [
        ({"endpoint": SCALE | {"levels": [1, 2, "2.0", 3]}}, "given twice"),
        ({"endpoint": SCALE | {"levels": [1]}}, "at least two levels"),
        ({"endpoint": SCALE | {"levels": [1, 2, 3]}}, "one for each of the endpoint's 3 levels"),
        ({"endpoint": SCALE | {"interval": "score"}}, "does not take 'interval'"),
        ({"design": {"control_shares": [0.1, 0.2, 0.3, 0.3]}}, "add up to 1"),
        ({"looks": [{"control": {"counts": [1, 2, 3, 4], "n": 11}}]}, "sum of 'counts'"),
    ],
)
def test_bad_input_is_refused(tmp_path, blocks, cause):
    with pytest.raises(InputError, match=cause):
        analyse(from_counts(tmp_path, [1, 2, 3, 4], [4, 3, 2, 1], **blocks))


def test_patients_are_cut_at_a_date_as_a_further_endpoint_and_stay_blind(tmp_path):
    frame = patients().assign(day=pandas.date_range("2024-01-01", periods=120), score=lambda rows: 10 - rows.site * 5)
    frame.loc[0, "y"] = ""
    further = SCALE | {"name": "Score", "levels": [10, 5, 0], "outcome": {"value": "score", "assessed_after": 0}}
    blocks = {"endpoints": {"score": further}, "looks": [{"cutoff": "2024-04-09"}]}
    keys = {"assessed_after": 20}, {"randomised": "day", "subgroups": ["site"]}
    trial = from_patients(tmp_path, frame, *keys, **blocks)
    analysis, results = analyse(trial), undrawn("interim", trial).values["results"]
    for endpoint, column in (("primary", frame.y[1:80]), ("score", frame.score[:100])):
        known = analysis.outcomes(endpoint).dropna()
        assert dict(zip(known.id.astype(int), known.value, strict=True)) == column.to_dict()
    assert (results["size"], results["control"]["pending"]) == (79, 10)
    assert len(results["subgroups"]["site"]["levels"]) == 3
    assert results["comparisons"]["score"]["treatment"]["estimate"] == approx(1)
    assert [len(found["cuts"]) for found in (results, results["comparisons"]["score"]["treatment"])] == [3, 2]
    pooled = undrawn("open", with_open_outcomes(trial))
    assert pooled.values["results"]["pooled"]["counts"] == [(frame.y[:80] == name).sum() for name in NAMES]
    assert pooled == undrawn(
        "open", with_open_outcomes(from_patients(tmp_path, frame.assign(arm=1 - frame.arm), *keys, **blocks))
    )


def test_counts_of_several_arms_are_pooled_coded_and_rehearsed(tmp_path, monkeypatch):
    def trial(control, low, high):
        look = {"control": {"counts": control}, "treatments": {"low": {"counts": low}, "high": {"counts": high}}}
        identity = {"id": "t", "control": "Old", "treatments": {"low": "Low", "high": "High"}}
        return write_trial(tmp_path, trial=BASE | {"trial": identity}, endpoint=SCALE, looks=[look])

    arms = [10, 10, 20, 20], [15, 15, 15, 15], [26, 20, 10, 4]
    found = undrawn("interim", trial(*arms)).values["results"]["comparisons"]["primary"]
    assert found["high"]["estimate"] == approx(math.exp(compared(arms[0], arms[2]).estimate))
    pooled = undrawn("open", with_open_outcomes(trial(*arms)))
    assert pooled.values["results"]["pooled"]["counts"] == [51, 45, 45, 39]
    assert pooled == undrawn("open", with_open_outcomes(trial(*arms[::-1])))
    monkeypatch.setenv("REPORTGEN_ARM_A", "high,control,low")
    coded = on_the_page(undrawn("coded", trial(*arms)))
    assert "26 (43.3%)" in coded and "High" not in coded
    monkeypatch.setenv("REPORTGEN_REHEARSAL", "1")
    assert [[arm.counts for arm in each.now.arms] for each in analyse(trial(*arms)).comparisons] == [
        [(17, 15, 15, 13)] * 2
    ] * 2


@pytest.mark.parametrize(("interval", "margin"), [("score", None), ("wald", 0.1)])
def test_a_binary_endpoint_chooses_its_interval(tmp_path, interval, margin):
    from statsmodels.stats.proportion import confint_proportions_2indep

    endpoint = {"name": "Death", "measure": "risk_difference", "benefit": "lower", "interval": interval}
    look = {"control": {"events": 9, "n": 30}, "treatment": {"events": 3, "n": 32}}
    now = analyse(write_trial(tmp_path, endpoint=endpoint, design={"null_value": margin}, looks=[look])).now
    ends = now.scale.natural_range(now.interval)
    if interval == "wald":
        assert ends == approx(confint_proportions_2indep(3, 32, 9, 30, method="wald"))
        return
    for end in ends:
        control = np.linspace(max(0, -end), min(1, 1 - end), 200_001)[1:-1]
        best = control[np.argmax(stats.binom.logpmf(9, 30, control) + stats.binom.logpmf(3, 32, control + end))]
        variance = best * (1 - best) / 30 + (best + end) * (1 - best - end) / 32
        assert abs(3 / 32 - 9 / 30 - end) / math.sqrt(variance) == approx(1.959964, abs=1e-4)
