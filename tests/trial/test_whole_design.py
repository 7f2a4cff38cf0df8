"""The design, the methods and the index of a trial with several endpoints or arms."""

import json
import math

import pytest
from scipy import optimize, stats
from support import BASE, PARAMS, example, undrawn, words_of, write_trial

from reportgen import analyse
from reportgen.render.document import document_of
from reportgen.run._changes import changed_numbers
from reportgen.sections import appendix, design, front, load_design, load_final, load_interim
from reportgen.sections._views import words_of as wording_of
from reportgen.sections.trials_compared import comparison_rows, comparison_table
from reportgen.trial import first_plans, load_trial, size_reminder_for

OBF = {"rule": "spending", "function": "obrien_fleming"}
ARMS = {"id": "t", "control": "Old", "treatments": {"low": "Low", "high": "High"}}
STROKE = {"name": "Stroke", "measure": "hazard_ratio", "benefit": "lower"}


def plan_of(subject):
    return document_of(front.cover(subject), design.assumptions(subject), design.planned_looks(subject))


def designed(folder, **blocks):
    plan = load_design(write_trial(folder, BASE | blocks))[0]
    return document_of(front.cover(plan), design.assumptions(plan), design.boundaries(plan))


def text_of(*blocks):
    return words_of(document_of(*blocks).items())


def test_each_hypothesis_has_its_power_at_its_first_alpha_and_at_the_most(tmp_path):
    graph = {"procedure": "graph", "weights": {"primary": 0.6, "stroke": 0.4}, "passes": {"primary": {"stroke": 0.5}}}
    endpoints = {"stroke": STROKE | {"design": {"alternative": 0.75, "size": 500}}}
    document = designed(tmp_path, endpoints=endpoints, design={"alternative": 0.7, "size": 300, "multiplicity": graph})
    found = document.values["design"]["comparisons"]
    for key, ratio, events, alphas in (("primary", 0.7, 300, (0.015, 0.015)), ("stroke", 0.75, 500, (0.01, 0.0175))):
        for level, alpha in zip(("first", "most"), alphas, strict=True):
            z = stats.norm.isf(alpha)
            power = stats.norm.cdf(-math.log(ratio) * math.sqrt(events) / 2 - z)
            own = found[key]["treatment"][level]
            assert (own["alpha"], own["power"], *own["efficacy_z"]) == pytest.approx((alpha, power, z), abs=1e-6)
            assert f"{z:.3f}" in words_of(document.items())


def test_the_plan_in_a_closed_report_is_not_moved_by_alpha_that_was_passed_on():
    analysis = load_interim(PARAMS / "graph.yaml")[0]
    assert analysis.first.plan.alpha == pytest.approx(0.025)
    planned = plan_of(analysis).values["design"]
    assert planned["alpha"] == pytest.approx(0.62 * 0.025)
    assert planned["boundaries"] == plan_of(load_design(PARAMS / "graph.yaml")[0]).values["design"]["boundaries"]


def test_dunnett_has_one_boundary_and_the_size_of_the_whole_trial(tmp_path):
    plan = {"alternative": 0.7, "size": 300, "allocation": 0.5, "multiplicity": {"procedure": "dunnett"}}
    document = designed(tmp_path, trial=ARMS, design=plan)
    both = stats.multivariate_normal(cov=[[1, 1 / 3], [1 / 3, 1]])
    z = optimize.brentq(lambda z: both.cdf([z, z]) - 0.975, 2, 3)
    values = document.values["design"]
    assert values["total_size"] == 200 + 100 + 100
    assert values["comparisons"]["primary"]["high"]["first"]["efficacy_z"] == pytest.approx([z], abs=1e-3)
    assert "400 events if no treatment has an effect" in words_of(document.items())


def test_the_plan_gives_populations_dates_and_what_stopping_needs(tmp_path):
    trial = ARMS | {"treatments": {"low": "Low", "high": {"name": "High", "opened": "2021-03-01"}}}
    endpoints = {"older": {"name": "Death when older", "same_as": "primary", "population": {"age_group": ["65+"]}}}
    plan = {"size": 300, "timing": [0.5, 1], "efficacy": OBF, "stop_needs": ["primary/low", "older/low"]}
    text = words_of(designed(tmp_path, trial=trial, endpoints=endpoints, design=plan).items())
    assert "Patients for whom age group is 65+" in text and "1 March 2021" in text and "at least 450 events" in text
    assert "only if “Death: Low” and “Death when older: Low” cross their boundaries at the same look" in text
    assert "No procedure allows for the number of comparisons" in text


def test_page_one_of_the_design_has_every_hypothesis():
    text = words_of(undrawn("design", PARAMS / "colon-three-arms.yaml").summary)
    assert "H1. Recurrence: Levamisole + 5-FU" in text and "H4. Death: Levamisole" in text and "fixed order" in text


def test_the_paper_claims_only_what_the_procedure_rejects(tmp_path):
    plan = {"multiplicity": {"procedure": "fixed_sequence", "hypotheses": ["primary", "stroke"]}}
    strong = {"estimate": 0.5, "se": 0.1}
    look = {"estimate": 0.95, "se": 0.1, "final": True, "endpoints": {"stroke": strong, "other": strong}}
    endpoints = {"stroke": STROKE, "other": STROKE | {"name": "Other"}}
    loaded = load_final(write_trial(tmp_path, endpoints=endpoints, design=plan, looks=[look]))
    for_the_results = document_of(appendix.for_the_paper(*loaded)).summary[0]
    notes = {item["lead"]: item["text"] for item in for_the_results["blocks"]}
    assert "does not show that New is better than Old" in notes["Stroke."]
    assert notes["Other."].endswith("This comparison is nominal.")
    assert notes["Methods."].count("Wald test") == 1
    assert "Maurer W" in text_of(appendix.references(*loaded))


def test_the_checklist_names_an_unjustified_prior_of_a_further_endpoint():
    notes = document_of(appendix.checklists(*load_final(PARAMS / "colon-three-arms.yaml"))).notes
    assert "interpretation.endpoints.recurrence.priors.sceptical.source" in str(notes)


def test_the_index_and_the_batch_follow_every_primary_comparison():
    values = undrawn("final", PARAMS / "colon-three-arms.yaml").values
    rows = list(comparison_rows(values))
    found = {(row.endpoint, row.treatment): row.estimate for row in rows if not row.prior}
    assert found == {
        (each.study.endpoint.name, wording_of(each).treatment): pytest.approx(
            each.plan.scale.natural(each.now.estimate)
        )
        for each in analyse(PARAMS / "colon-three-arms.yaml").comparisons
    }
    assert len(found) == 4 and len([row for row in rows if row.prior == "sceptical"]) == 4
    assert comparison_table(rows)[0][-1] == "treatment"

    before = {"results.json": json.dumps(values).encode()}
    values["results"]["comparisons"]["recurrence"]["levamisole"]["estimate"] += 1e-6
    values["design"]["comparisons"]["recurrence"]["levamisole"]["treatment"] = "Renamed"
    changes = changed_numbers(before, {"results.json": json.dumps(values).encode()})
    assert [change.place for change in changes] == ["results.comparisons.recurrence.levamisole.estimate"]


def test_a_solved_size_is_asked_for_under_its_own_endpoint(tmp_path):
    endpoints = {"stroke": STROKE | {"design": {"alternative": 0.5}}}
    plan = {"size": 300, "multiplicity": {"procedure": "holm", "hypotheses": ["primary", "stroke"]}}
    look = {"estimate": 0.4, "size": 300, "final": True, "endpoints": {"stroke": {"estimate": 0.9, "size": 100}}}
    path = write_trial(tmp_path, BASE, endpoints=endpoints, design=plan, looks=[look])
    events = math.ceil(4 * (stats.norm.isf(0.0125) + stats.norm.ppf(0.9)) ** 2 / math.log(0.5) ** 2)
    reminder = size_reminder_for(load_trial(path))
    assert f"endpoints.stroke.design.size is not recorded; it is now solved as {events} events" in reminder
    assert plan_of(load_final(path)[0]).notes["Sizes to record"] == [reminder]


def test_a_look_size_can_be_recorded_where_the_notes_say(tmp_path):
    trial = example("colon-three-arms")
    trial["design"] |= {"size": 400, "timing": [0.7, 1], "efficacy": OBF}
    trial["endpoints"]["recurrence"]["design"] = {"size": 450}
    notes = plan_of(load_interim(write_trial(tmp_path, trial, looks=[{}]))[0]).notes["Sizes to record"]
    assert "looks[1].endpoints.recurrence.treatments.combined.size: 296" in notes[0].splitlines()

    look = {"endpoints": {"recurrence": {"treatments": {"combined": {"size": 296}}}}}
    (later,) = plan_of(load_interim(write_trial(tmp_path, trial, looks=[look]))[0]).notes["Sizes to record"]
    assert set(notes[0].splitlines()) - set(later.splitlines()) == {
        "looks[1].endpoints.recurrence.treatments.combined.size: 296"
    }


@pytest.mark.parametrize(("own", "has_alternative"), [({"design": {"null_value": 0.9}}, False), ({}, True)])
def test_a_twin_takes_a_rule_only_with_the_alternative_that_its_prior_needs(tmp_path, own, has_alternative):
    endpoints = {"again": {"name": "Death again", "same_as": "primary"} | own}
    posterior = {"rule": "posterior", "probability": 0.99, "prior": {"family": "sceptical"}}
    for rule, is_shared in ((posterior, has_alternative), (OBF, True)):
        planned = {"alternative": 0.7, "timing": [0.5, 1], "efficacy": rule}
        first, again = first_plans(load_trial(write_trial(tmp_path, endpoints=endpoints, design=planned)).study())
        assert first.spec.efficacy.rule == rule["rule"]
        assert again.spec.efficacy == (first.spec.efficacy if is_shared else None)
