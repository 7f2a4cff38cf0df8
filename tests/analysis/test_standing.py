"""What may be said of a comparison: each claim, boundary and look, and page one's words for them."""

import math

import pytest
from scipy.stats import binom, fisher_exact
from support import BASE, cli_here, text_of, undrawn, words_of, write_trial
from sweep.checks import verdicts_against_the_standing

# With looks at a half and the whole of 400 events, Lan and DeMets's O'Brien-Fleming boundaries are 2.963 and 1.969 at
# a one-sided 0.025, and 3.345 and 2.246 at 0.0125. Their Pocock boundary at the half is 2.157, or 1.866 at 0.05.
OBF = {"rule": "spending", "function": "obrien_fleming"}
RULE = {"size": 400, "timing": [0.5, 1], "efficacy": OBF}
FUTILITY = RULE | {"futility": {"rule": "fixed", "z": [0]}}
TWO_SIDED = RULE | {"alpha": 0.05, "sides": 2}
HARM = {"harm": {"rule": "spending", "function": "pocock", "alpha": 0.05}}
STROKE = {"name": "Stroke", "measure": "hazard_ratio", "benefit": "lower"}
RISKS = {"name": "Death", "measure": "risk_ratio", "benefit": "lower"}
STOP, FINAL = {"decision": "stop"}, {"final": True}


def at(z, size=200, null=1):
    """A hazard ratio with this z, whose logarithm has a variance of four over the events."""
    return {"estimate": null * math.exp(-z * 2 / math.sqrt(size)), "size": size}


def both(z, stroke_z, size=200):
    return at(z, size) | {"endpoints": {"stroke": at(stroke_z, size)}}


def counts(treated, control, n=500):
    return {"treatment": {"events": treated, "n": n}, "control": {"events": control, "n": n}}


def under(procedure, *hypotheses, design=RULE):
    return design | {"multiplicity": {"procedure": procedure, "hypotheses": list(hypotheses)}}


def report_of(folder, kind, **blocks):
    document = undrawn(kind, write_trial(folder, **{name: block for name, block in blocks.items() if block}))
    assert list(verdicts_against_the_standing(document)) == []
    return document


def standing_in(document, endpoint=None):
    results = document.values["results"]
    found = (results["comparisons"][endpoint]["treatment"] if endpoint else results)["standing"]
    return found["claim"], found["boundary"], found["look"], found["worse"]


FADED = at(1, 260) | FINAL | {"answered": {"result-jumped": "Both looks were checked."}}
ALONE = {
    "just short of efficacy": ("interim", RULE, [at(2.95)], ("open", None, 1, False)),
    "just past efficacy": ("interim", RULE, [at(2.98)], ("shown", "efficacy", 1, False)),
    "crossed and fell back": ("interim", RULE, [at(3.2), at(1, 300)], ("open", None, 2, False)),
    "crossed and failed at the end": ("final", RULE, [at(3.2), at(1, 400) | FINAL], ("not_shown", None, 2, False)),
    "just passes at the end": ("final", RULE, [at(1), at(1.975, 400) | FINAL], ("shown", "efficacy", 2, False)),
    "just fails at the end": ("final", RULE, [at(1), at(1.963, 400) | FINAL], ("not_shown", None, 2, False)),
    "stopped on crossing": ("final", RULE, [at(3.2) | STOP], ("shown", "efficacy", 1, False)),
    "stopped short": ("final", RULE, [at(2.5) | STOP], ("not_shown", None, 1, False)),
    "overrun undoes nothing": ("final", RULE, [at(3.2) | STOP, FADED], ("shown", "efficacy", 1, False)),
    "overrun shows nothing": ("final", RULE, [at(2.5) | STOP, at(5, 260) | FINAL], ("not_shown", None, 1, False)),
    "futile": ("interim", FUTILITY, [at(-0.1)], ("open", "futility", 1, False)),
    "stopped as futile": ("final", FUTILITY, [at(-0.1) | STOP], ("not_shown", "futility", 1, False)),
    "failing is not futility": ("final", FUTILITY, [at(1), at(-0.1, 400) | FINAL], ("not_shown", None, 2, False)),
    "not quite worse": ("interim", RULE, [at(-1.95)], ("open", None, 1, False)),
    "worse, with no boundary for it": ("interim", RULE, [at(-3.2)], ("open", None, 1, True)),
    "worse, within the boundary": ("interim", TWO_SIDED, [at(-2.95)], ("open", None, 1, True)),
    "past the lower boundary": ("interim", TWO_SIDED, [at(-2.98)], ("open", "harm", 1, True)),
    "short of the rule for harm": ("interim", RULE | HARM, [at(-1.85)], ("open", None, 1, False)),
    "meets the rule for harm": ("interim", RULE | HARM, [at(-1.88)], ("open", "harm", 1, False)),
    "no design, at an interim look": ("interim", None, [at(5)], ("open", None, 1, False)),
    "no design, stopped": ("final", None, [at(5) | STOP], ("nominal", None, 1, False)),
    "no design, passes": ("final", None, [at(1.97) | FINAL], ("shown", None, 1, False)),
    "no design, fails": ("final", None, [at(1.95) | FINAL], ("not_shown", None, 1, False)),
    "a size but no rule, stopped": ("final", {"size": 400}, [at(5) | STOP], ("nominal", None, 1, False)),
}


@pytest.mark.parametrize(("kind", "design", "looks", "expected"), ALONE.values(), ids=ALONE)
def test_one_comparison(tmp_path, kind, design, looks, expected):
    assert standing_in(report_of(tmp_path, kind, design=design, looks=looks)) == expected


HOLM, IN_TURN = under("holm", "primary", "stroke"), under("fixed_sequence", "primary", "stroke")
OWN_SIZE = {"design": {"size": 400}}
AMONG_SEVERAL = {
    "an inherited rule is no boundary": ("interim", RULE, {}, [both(1, 5)], ("nominal", None, 1, False)),
    "nor is its lower side": ("interim", TWO_SIDED, {}, [both(1, -5)], ("nominal", None, 1, True)),
    "its own rule is": (
        "interim",
        RULE,
        {"design": {"size": 400, "efficacy": OBF}},
        [both(1, 3)],
        ("shown", "efficacy", 1, False),
    ),
    "its own rule for harm is": ("interim", RULE, {"design": HARM}, [both(1, -1.88)], ("nominal", "harm", 1, False)),
    "not analysed": ("interim", HOLM, OWN_SIZE, [at(1)], ("not_tested", None, None, False)),
    "holds no alpha": ("interim", IN_TURN, OWN_SIZE, [both(1, 5)], ("not_tested", None, 1, False)),
    "is handed alpha": ("interim", IN_TURN, OWN_SIZE, [both(3, 3)], ("shown", "efficacy", 1, False)),
    "short at half the alpha": ("interim", HOLM, OWN_SIZE, [both(1, 3.3)], ("open", None, 1, False)),
    "past at half the alpha": ("interim", HOLM, OWN_SIZE, [both(1, 3.4)], ("shown", "efficacy", 1, False)),
    "alpha comes later": ("interim", IN_TURN, OWN_SIZE, [both(1, 3), both(4, 1, 300)], ("shown", None, 1, False)),
    "fails at half the alpha": (
        "final",
        HOLM,
        OWN_SIZE,
        [both(1, 1), both(1, 2.2, 400) | FINAL],
        ("not_shown", None, 2, False),
    ),
    "stopped before the procedure's only test": (
        "final",
        under("holm", "primary", "stroke", design={}),
        {},
        [both(5, 5) | STOP],
        ("nominal", None, 1, False),
    ),
}


@pytest.mark.parametrize(("kind", "design", "own", "looks", "expected"), AMONG_SEVERAL.values(), ids=AMONG_SEVERAL)
def test_a_further_endpoint(tmp_path, kind, design, own, looks, expected):
    document = report_of(tmp_path, kind, design=design, endpoints={"stroke": STROKE | own}, looks=looks)
    assert standing_in(document, "stroke") == expected


@pytest.mark.parametrize(("null", "aim"), [(1, "benefit"), (1.3, "non_inferiority"), (0.8, "beyond_margin")])
def test_the_aim_follows_the_null_value(tmp_path, null, aim):
    document = report_of(tmp_path, "final", design={"null_value": null}, looks=[at(2.5, null=null) | FINAL])
    assert document.values["results"]["standing"] == {
        "claim": "shown",
        "aim": aim,
        "boundary": None,
        "look": 1,
        "worse": False,
    }


def test_a_treatment_can_be_worse_and_yet_non_inferior(tmp_path):
    look = {"estimate": 1.15, "ci": [1.05, 1.26]} | FINAL
    document = report_of(tmp_path, "final", design={"null_value": 1.3}, looks=[look])
    assert standing_in(document) == ("shown", None, 1, True)
    said = "New is worse than Old, by an unadjusted test that takes no margin. Non-inferiority shown."
    assert said in words_of(document.summary)


@pytest.mark.parametrize("cases", [1, 5, 6])
def test_worse_is_by_the_exact_tail_of_a_split(tmp_path, cases):
    document = report_of(
        tmp_path,
        "interim",
        endpoint=BASE["endpoint"] | {"measure": "rate_ratio"},
        design={"test": "exact", "alternative": 0.4, "sizes": [20, 60], "efficacy": OBF},
        looks=[{"control": {"events": 0, "exposure": 100}, "treatment": {"events": cases, "exposure": 100}}],
    )
    is_worse = binom.sf(cases - 1, cases, 0.5) <= 0.025
    assert standing_in(document)[-1] == is_worse == ("New is worse than Old" in words_of(document.summary))


@pytest.mark.parametrize("bleeds", [1, 5, 6])
def test_worse_is_by_the_exact_tail_of_fishers_test(tmp_path, bleeds):
    document = report_of(
        tmp_path,
        "interim",
        endpoints={"bleed": RISKS | {"name": "Bleeding", "role": "safety", "design": {"test": "exact"}}},
        looks=[at(1) | {"endpoints": {"bleed": counts(bleeds, 0)}}],
    )
    is_worse = fisher_exact([[bleeds, 500 - bleeds], [0, 500]], alternative="greater").pvalue <= 0.025
    assert standing_in(document, "bleed")[-1] == is_worse == ("Worse than control" in words_of(document.summary))


def test_a_trial_stopped_with_no_rule_has_failed_no_test(tmp_path):
    page = words_of(report_of(tmp_path, "final", endpoints={"stroke": STROKE}, looks=[both(7, 1) | STOP]).summary)
    assert "There is no stopping rule." in page
    assert "not shown" not in page


def test_a_trial_stopped_before_its_first_test_says_so(tmp_path):
    design = {"size": 400, "timing": [0.5, 1], "futility": FUTILITY["futility"]}
    document = report_of(tmp_path, "final", design=design, endpoints={"stroke": STROKE}, looks=[both(7, 1) | STOP])
    assert standing_in(document) == ("nominal", None, 1, False)
    assert "“Death” ended before any test of benefit." in words_of(document.summary)


def test_a_row_with_overrun_names_the_look_of_its_statistic(tmp_path):
    looks = [at(3.2) | STOP, FADED]
    text = text_of(report_of(tmp_path, "final", design=RULE, endpoints={"stroke": STROKE}, looks=looks))
    assert "0.88 (0.69 to 1.13), with overrun | 3.20 (2.96) at look 1 | Efficacy boundary crossed" in text


def test_an_earlier_rejection_names_its_look_beside_a_rule_for_harm(tmp_path):
    endpoints = {"stroke": STROKE | {"design": {"size": 400} | HARM}}
    document = report_of(tmp_path, "interim", design=IN_TURN, endpoints=endpoints, looks=[both(1, 3), both(4, 1, 300)])
    assert "3.00 (2.96) at look 1" in words_of(document.summary)


def test_an_endpoint_with_no_size_of_its_own_is_given_none(tmp_path):
    looks = [at(1, 100) | {"endpoints": {"response": counts(120, 100, 280)}}]
    endpoints = {"response": RISKS | {"name": "Response"}}
    document = report_of(
        tmp_path, "interim", design=under("holm", "primary", "response"), endpoints=endpoints, looks=looks
    )
    assert "Response | 560 patients |" in text_of(document)
    assert "alpha is spent by the primary's 25% for “Response”." in words_of(document.summary)


def test_a_harm_given_only_as_a_ratio_has_its_size_and_direction_on_page_one(tmp_path):
    looks = [at(3) | {"endpoints": {"stroke": {"estimate": 1.66, "ci": [1.33, 2.07]}}}]
    document = report_of(
        tmp_path, "interim", design=RULE, endpoints={"stroke": STROKE | {"role": "safety"}}, looks=looks
    )
    said = (
        "For “Stroke”, the hazard is 66% higher with New than with Old (hazard ratio 1.66, 95% interval 1.33 to 2.07)."
    )
    assert said in words_of(document.summary)


def test_futility_is_still_named_beside_a_harm(tmp_path):
    document = report_of(tmp_path, "interim", design=FUTILITY | HARM, endpoints={"stroke": STROKE}, looks=[both(-3, 0)])
    assert "The futility boundary is crossed for “Death”." in words_of(document.summary)


def test_no_cases_give_no_adjusted_estimate(tmp_path):
    document = report_of(
        tmp_path,
        "final",
        endpoint=BASE["endpoint"] | {"measure": "rate_ratio"},
        design={"test": "exact", "alternative": 0.3, "sizes": [20, 40], "efficacy": OBF},
        looks=[{"control": {"events": 0, "exposure": 100}, "treatment": {"events": 0, "exposure": 100}} | STOP],
    )
    assert "Allowing for the stopping rule, the rate ratio has no estimate" in words_of(document.summary)
    assert "the median-unbiased rate ratio is" not in text_of(document)


def with_patients(folder, **outcome):
    """Failure depends on age, and the treated are the older."""
    rows = [
        f"{n},{'ct'[n % 2]},{40 + n % 17 + 4 * (n % 2)},{n % 3 // 2},{int(n % 17 + n % 7 > 12)}" for n in range(240)
    ]
    (folder / "patients.csv").write_text("\n".join(["id,arm,age,marker,failed", *rows]))
    subjects = {"file": "patients.csv", "id": "id", "arm": "arm", "arms": {"control": "c", "treatment": "t"}}
    subjects["baseline"] = ["marker"]
    subjects |= {"labels": {"marker": "Tumour marker"}, "values": {"marker": {"0": "Negative", "1": "Positive"}}}
    return {"subjects": subjects, "outcome": {"status": "failed", "event": [1], "no_event": [0], **outcome}}


def test_estimates_with_and_without_covariates_are_told_apart(tmp_path):
    document = report_of(
        tmp_path,
        "final",
        endpoint=RISKS | {"measure": "risk_difference"},
        endpoints={"better": {"name": "Superiority", "same_as": "primary", "design": {"null_value": 0}}},
        design=under("fixed_sequence", "primary", "better", design={"null_value": 0.12}),
        data=with_patients(tmp_path, adjust_for=["age"]),
        looks=[FINAL],
    )
    table = next(item for item in document.items() if item["kind"] == "table")
    labels = [next(cell for cell in row["cells"] if " to " in cell).partition("), ")[2] for row in table["rows"]]
    assert labels == ["without covariates", "without covariates"]
    assert text_of(document).count("Without covariates, as in the") == 2


def test_a_population_is_said_one_way(tmp_path):
    endpoints = {"marked": {"name": "Death, if marked", "same_as": "primary", "population": {"marker": [1]}}}
    text = text_of(
        report_of(tmp_path, "final", endpoint=RISKS, endpoints=endpoints, data=with_patients(tmp_path), looks=[FINAL])
    )
    assert text.count("for whom Tumour marker is Positive") == text.count("for whom") > 1


@pytest.mark.parametrize("column", ["marker", "MARKER"])
def test_a_column_that_only_defines_a_population_may_have_a_label_and_values(tmp_path, column):
    data = with_patients(tmp_path)
    del data["subjects"]["baseline"]
    endpoints = {"marked": {"name": "Death, if marked", "same_as": "primary", "population": {column: [1]}}}
    text = text_of(report_of(tmp_path, "final", endpoint=RISKS, endpoints=endpoints, data=data, looks=[FINAL]))
    assert text.count("for whom Tumour marker is Positive") == text.count("for whom") > 1
    unused = cli_here("check", write_trial(tmp_path, endpoint=RISKS, data=data, looks=[FINAL]))
    assert "no report prints this column" in unused.stdout + unused.stderr


def test_an_endpoint_with_no_planned_size_is_not_queried_for_passing_it(tmp_path):
    """Its first look, over the primary's spending time, would imply a plan of 40 events."""
    looks = [at(1, 100) | {"endpoints": {"stroke": at(0.5, 10)}}, at(1, 200) | {"endpoints": {"stroke": at(0.5, 120)}}]
    design = under("fixed_sequence", "primary", "stroke", design=RULE | {"timing": [0.25, 0.5, 1]})
    path = write_trial(tmp_path, endpoints={"stroke": STROKE}, design=design, looks=looks)
    done = cli_here("check", "--strict", path)
    assert done.returncode == 0, done.stdout + done.stderr
    text = text_of(undrawn("interim", path))
    assert "120 events" in text and "120 of " not in text


@pytest.mark.parametrize(("z", "cell"), [(1, "None"), (3, "Efficacy")])
def test_a_failed_final_test_crosses_no_boundary_in_the_table(tmp_path, z, cell):
    design = RULE | {"alternative": 0.72, "futility": OBF}
    document = report_of(tmp_path, "final", design=design, looks=[at(1.5), at(z, 400) | FINAL])
    table = next(item for item in document.items() if "Repeated interval" in str(item.get("columns")))
    assert [row["cells"][-1] for row in table["rows"]] == ["None", cell]


@pytest.mark.parametrize("as_efficacy", [True, False])
def test_with_no_events_there_is_no_interval_to_print(tmp_path, as_efficacy):
    arm = {"events": 0, "exposure": 100}
    endpoint = {"name": "Infection", "measure": "rate_ratio", "benefit": "lower", "as_efficacy": as_efficacy}
    looks = [{"control": arm, "treatment": arm}]
    text = text_of(undrawn("interim", write_trial(tmp_path, endpoint=endpoint, design={"test": "exact"}, looks=looks)))
    assert "not estimable" in text.lower()
    assert [line for line in text.splitlines() if "infinity" in line or "∞" in line] == []
