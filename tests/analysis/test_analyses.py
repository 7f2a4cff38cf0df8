"""Other analyses of a comparison, the conditions of a filter, and a committee's requests."""

import json

import numpy as np
import pandas
import pytest
from scipy.stats import norm
from statsmodels.duration.hazard_regression import PHReg
from support import PARAMS, cli_here, example, schema_faults, text_of, undrawn, write_trial

import reportgen
from reportgen import InputError
from reportgen.analysis import CodedTrial, Request, arms_to_code
from reportgen.analysis.beliefs import chances_under
from reportgen.results_json import fingerprint_of, report_values
from reportgen.sections import appendix, interpretation, load_final, load_open, results
from reportgen.trial import load_trial

EXAMPLE = PARAMS / "cgd-analyses.yaml"
CGD = pandas.read_csv(PARAMS / "data" / "cgd.csv")


@pytest.fixture(scope="module")
def final():
    return load_final(EXAMPLE)


def with_analyses(folder, name="cgd-analyses", **analyses):
    return write_trial(folder, example(name), analyses=analyses)


def said(block):
    return json.dumps(block.items(), ensure_ascii=False)


def test_each_analysis_agrees_with_another_library(final):
    found, treated = report_values(final[0])["results"]["analyses"], (CGD.arm == "interferon").astype(float)
    covariates = np.column_stack([treated, CGD.age, CGD.sex == "F", CGD.inheritance == "autosomal"]).astype(float)
    young = CGD.age < 18
    fits = {
        "adjusted": PHReg(CGD.days, covariates, CGD.infected, ties="efron"),
        "stratified": PHReg(CGD.days, covariates[:, :1], CGD.infected, strata=CGD.centre, ties="efron"),
        "children": PHReg(CGD.days[young], covariates[young, :1], CGD.infected[young], ties="efron"),
    }
    for key, model in fits.items():
        fit = model.fit()
        assert (np.log(found[key]["estimate"]), found[key]["se"]) == pytest.approx((fit.params[0], fit.bse[0]), 1e-4)
    assert found["adjusted"]["p"] == pytest.approx(fits["adjusted"].fit().pvalues[0], 1e-3)


def test_a_lower_hazard_and_a_longer_time_free_of_the_event_are_both_benefit(final):
    variant = final[0].variant(measure="rmst_difference", horizon=300)
    assert variant.look.natural_estimate > 0 and variant.look.z > 2 and variant.changes_conclusion is False
    assert "restricted mean" in str(variant)


@pytest.mark.parametrize(
    ("population", "kept"),
    [
        ({"age": {"from": 12, "to": 20}}, CGD.age.between(12, 20)),
        ({"age": {"above": 12, "below": 20}}, CGD.age.between(12, 20, "neither")),
        ({"age": {"above": 0, "not": [1, 2]}, "sex": "M"}, (CGD.age > 2) & (CGD.sex == "M")),
        ({"centre": {"not": 238}}, CGD.centre != 238),
        ({"randomised": {"to": "1988-11-04"}}, CGD.randomised <= "1988-11-04"),
    ],
)
def test_a_condition_keeps_the_rows_that_it_says(final, population, kept):
    assert sorted(map(int, final[0].variant(population=population).patients.ids)) == sorted(CGD.id[kept])


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"population": {"age": {"above": 200}}}, "analyses.bad.population: no patient has age above 200"),
        ({"population": {"age": {"from": 9, "to": 3}}}, "nothing lies between"),
        ({"population": {"age": {"form": 9}}}, "unknown key.*from"),
        ({"population": {"sex": {"above": 1}}}, "is not a number"),
        ({"population": {"height": 1}}, "no column 'height'"),
        ({"measure": "rmst_difference"}, "analyses.bad: .* needs 'horizon'"),
        ({"measure": "odds"}, "analyses.bad.measure: there is no such measure"),
        ({"outcome": {"model": "lwyy"}}, "analyses.bad.outcome.model"),
        ({"endpoint": "death", "outcome": {"strata": "sex"}}, "no such endpoint"),
        ({"name": "Nothing"}, "say what differs"),
    ],
)
def test_bad_input_is_named(tmp_path, entry, message):
    with pytest.raises(InputError, match=message):
        reportgen.analyse(with_analyses(tmp_path, bad=entry))


def test_the_page_says_what_changes_what_failed_and_what_is_not_intention_to_treat(tmp_path):
    entries = {
        "few": {"population": {"centre": 204}},
        "one_arm": {"population": {"arm": "placebo"}},
        "completers": {"population": {"days": {"from": 5}}},
    }
    page = said(results.other_analyses(reportgen.analyse(with_analyses(tmp_path, **entries))))
    assert "unlike the main one, “few” would not reach" in page and "Could not be fitted" in page
    assert "“one_arm” and “completers” are chosen by" in page and "not by intention to treat" in page


def test_a_mistyped_value_withholds_its_own_row_and_no_other(tmp_path):
    analysis = reportgen.analyse(with_analyses(tmp_path, typo={"population": {"centre": {"not": 2380}}}))
    assert analysis.variants[0].look is None and not analysis.first.is_withheld
    assert "is in no row" in said(results.other_analyses(analysis))


def test_a_withheld_verdict_withholds_them(tmp_path):
    trial = example("cgd-analyses")
    trial["data"]["subjects"]["where"] = {"sex": ["M", "Female"]}
    analysis, beliefs = load_final(write_trial(tmp_path, trial))
    assert analysis.first.is_withheld
    assert {found["estimate"] for found in report_values(analysis)["results"]["analyses"].values()} == {None}
    assert not results.other_analyses(analysis).shows_anything()
    assert not interpretation.under_other_analyses(analysis, beliefs).shows_anything()


def test_each_arm_has_its_own_and_one_that_changes_nothing_is_the_main(tmp_path):
    path = with_analyses(tmp_path, "colon-three-arms", same={"population": {"age": {"from": 0}}})
    analysis = reportgen.analyse(path)
    assert len(analysis.variants) == 2
    for variant in analysis.variants:
        assert (variant.look.estimate, variant.look.z) == pytest.approx((variant.main.now.estimate, variant.main.now.z))


def test_a_prior_holds_only_on_its_own_scale(final):
    analysis, beliefs = final
    *_, children, mean = analysis.variants
    assert chances_under(mean, beliefs) == {"reference": pytest.approx(norm.cdf(mean.look.estimate / mean.look.se))}
    prior, look = beliefs.named("sceptical").prior.moments(), children.look
    precision = prior[1] ** -2 + look.se**-2
    expected = norm.cdf((prior[0] / prior[1] ** 2 + look.estimate / look.se**2) / precision**0.5)
    assert chances_under(children, beliefs)["sceptical"] == pytest.approx(expected)


def test_nothing_reaches_a_blind_view_and_a_request_leaves_the_look_alone(tmp_path):
    plain = example("cgd-analyses")
    del plain["looks"][0]["requests"]
    unasked = reportgen.analyse(write_trial(tmp_path, plain), look=1)
    assert fingerprint_of(unasked) == fingerprint_of(reportgen.analyse(EXAMPLE, look=1))
    path = write_trial(tmp_path, plain, analyses={})
    assert fingerprint_of(load_open(path)) == fingerprint_of(load_open(EXAMPLE))
    order = arms_to_code(load_trial(path))
    one, other = (CodedTrial.coding(reportgen.analyse(each, look=1), order) for each in (path, EXAMPLE))
    assert fingerprint_of(one) == fingerprint_of(other) and "analyses" not in report_values(other)["results"]


def test_the_closed_report_has_both_tables():
    document = undrawn("interim", EXAMPLE)
    assert "Only patients for whom age is below 18" in text_of(
        document
    ) and "for each prior under each analysis" in text_of(document)
    assert not schema_faults(document.values)


def test_a_request_counts_the_safety_of_its_own_patients(tmp_path):
    trial = example("simulated-adam")
    del trial["data"]["measurements"]
    trial["looks"][1]["requests"] = {"old": {"question": "And the old?", "population": {"AGE": {"from": 65}}}}
    request = Request.of(load_trial(write_trial(tmp_path, trial)), 2, "old")
    patients, events = request.analysis.patients(), request.analysis.adverse_events()
    serious = patients[(patients.AGE >= 65) & patients.USUBJID.isin(events.USUBJID[events.serious])]
    expected = [(serious.arm_received == arm).sum() for arm in ("treatment", "control")]
    assert request.review.groups.counts(request.review.lines["serious"]) == expected


def test_the_command_writes_only_the_addendum_and_it_can_be_verified(tmp_path):
    made = cli_here("interim", EXAMPLE, "--request", "centre", "--out", tmp_path, "--format", "json")
    (folder,) = (tmp_path / "cgd-analyses" / "look-1").iterdir()
    assert (made.returncode, folder.name) == (0, "request-centre")
    values = json.loads((folder / "results.json").read_text("utf-8"))
    assert not schema_faults(values) and values["results"]["analyses"]["centre"]["p"] is None
    assert cli_here("verify", folder).returncode == 0
    assert "no look has a request 'center'" in cli_here("interim", EXAMPLE, "--request", "center").stderr


def test_a_variant_shows_itself_as_a_table_beside_the_main_analysis(final):
    shown = final[0].variant(name="Under <18", population={"age": {"below": 18}})._repr_html_()
    assert "<td>Main analysis</td><td>128</td>" in shown and "would not change the conclusion" in shown
    assert f"<td>Under &lt;18</td><td>{(CGD.age < 18).sum()}</td><td>hazard ratio</td><td>0.3" in shown


def test_the_methods_say_which_other_analyses_were_planned(final):
    text = said(appendix.methods(final[0]))
    assert "Pre-specified: “Adjusted” and “Stratified by centre”. Not pre-specified: “Children”" in text
    assert "Other analyses" not in said(appendix.methods(load_final(PARAMS / "cgd.yaml")[0]))
