"""Amendments and re-estimation: the past stands, the level holds, and a size set by arm stays closed."""

import math

import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm
from support import results_json, schema_faults, text_of, undrawn, write_trial

import reportgen
from reportgen.errors import InputError

SPENDING = {"rule": "spending", "function": "obrien_fleming"}
DESIGN = {"alternative": 0.75, "sizes": [200, 400], "efficacy": SPENDING}
REASON = "The committee saw a promising trend."


def look(z, size, **more):
    return {"estimate": math.exp(-z * math.sqrt(4 / size)), "size": size, **more}


def amendment(knowledge="pooled", after_look=1, **design):
    return {"after_look": after_look, "knowledge": knowledge, "reason": REASON, "design": design}


def trial(folder, looks, amendments=(), design=None, **blocks):
    whole = {
        "format": 1,
        "trial": {"id": "amended"},
        "endpoint": {"name": "Death", "measure": "hazard_ratio", "benefit": "lower"},
        "design": DESIGN | (design or {}),
        "amendments": list(amendments),
        "looks": looks,
    }
    return write_trial(folder, whole | blocks)


def bounds(path, kind="efficacy", **asked):
    monitor = reportgen.analyse(path, **asked).monitoring
    return [monitor.bound(each, kind) for each in monitor.looks]


def error_of(critical, sizes):
    correlation = np.sqrt(np.minimum.outer(sizes, sizes) / np.maximum.outer(sizes, sizes))
    return 1 - multivariate_normal(cov=correlation, seed=1, abseps=1e-7).cdf(critical)


@pytest.mark.parametrize(
    "changes",
    [
        {"sizes": [200, 450, 600]},
        {"sizes": [200, 450, 600], "efficacy": {"rule": "spending", "function": "pocock"}},
        {"sizes": [200, 450, 600], "efficacy": {"rule": "haybittle_peto"}},
        {"sizes": [200, 450, 600], "efficacy": {"rule": "fixed", "z": [9, 2.4, 1.96]}},
        {"sizes": [200, 450, 600], "efficacy": {"rule": "unified", "shape": 1}},
    ],
)
def test_the_boundary_used_stands_and_the_level_is_kept(tmp_path, changes):
    path = trial(tmp_path, [look(1, 190), look(1, 440), look(1, 610, final=True)], [amendment(**changes)])
    found = bounds(path)
    assert found[0] == pytest.approx(norm.isf(2 * norm.sf(norm.isf(0.0125) / math.sqrt(190 / 400))))
    assert found[:1] == bounds(path, look=1)
    assert error_of(found, [190, 440, 610]) == pytest.approx(0.025, abs=2e-5)


def test_a_look_spends_nothing_if_more_is_spent_than_the_new_plan_allows(tmp_path):
    path = trial(tmp_path, [look(1, 200), look(9, 250)], [amendment(sizes=[200, 250, 1000])])
    assert bounds(path)[1] is None


def test_futility_and_harm_stand_too(tmp_path):
    design = {"futility": SPENDING, "harm": {"rule": "spending", "function": "pocock"}}
    path = trial(tmp_path, [look(1, 200), look(1, 450)], [amendment(sizes=[200, 450, 600])], design)
    assert bounds(path, "futility")[0] == pytest.approx(bounds(path, "futility", look=1)[0])
    then, now = (reportgen.analyse(path, look=number).first.harm.readings[0].bound for number in (1, 2))
    assert now == pytest.approx(then)


def test_a_single_arm_keeps_its_counts(tmp_path):
    endpoint = {"name": "Response", "measure": "proportion", "benefit": "higher"}
    design = {"null_value": 0.2, "alternative": 0.4, "sizes": [25, 50]}
    looks = [{"treatment": {"n": 25, "events": 8}}, {"treatment": {"n": 80, "events": 24}, "final": True}]
    path = trial(tmp_path, looks, [amendment("outside", sizes=[25, 80])], design, endpoint=endpoint)
    assert bounds(path)[0] == bounds(path, look=1)[0]
    assert reportgen.analyse(path).monitoring.alpha_attained <= 0.025


@pytest.mark.parametrize("shift", [-0.01, 0.01])
def test_a_procedure_rejects_where_the_amended_boundary_is_crossed(tmp_path, shift):
    changes = [amendment(sizes=[200, 450, 600], efficacy={"rule": "spending", "function": "pocock"})]
    critical = bounds(trial(tmp_path, [look(1, 200), look(1, 450)], changes))[1]
    looks = [
        look(1, 200, endpoints={"stroke": look(1, 100)}),
        look(critical + shift, 450, endpoints={"stroke": look(1, 220)}),
    ]
    design = {"multiplicity": {"procedure": "fixed_sequence", "hypotheses": ["primary", "stroke"]}}
    endpoints = {"stroke": {"name": "Stroke", "measure": "hazard_ratio", "benefit": "lower"}}
    primary, stroke = reportgen.analyse(trial(tmp_path, looks, changes, design, endpoints=endpoints)).comparisons
    assert primary.verdict.rejected == (shift > 0)
    assert stroke.timing.spending_times == pytest.approx([0.5, 0.75])


def raised(folder, z=1.9):
    looks = [look(1.6, 200), look(z, 675, final=True)]
    return trial(folder, looks, [amendment("by_arm", sizes=[200, 675])])


def test_the_weighted_test_decides(tmp_path):
    values = results_json("final", raised(tmp_path))
    results = values["results"]
    second_stage = (1.9 * math.sqrt(675) - 1.6 * math.sqrt(200)) / math.sqrt(475)
    assert results["weighted_z"] == pytest.approx((1.6 + second_stage) / math.sqrt(2))
    assert results["z"] == pytest.approx(1.9)
    assert results["standing"]["claim"] == "shown"
    assert results["repeated_ci"][1] < 1
    assert results["adjusted"]["p_one_sided"] < 0.025
    assert results["adjusted"]["ci"][1] < 1
    assert values["design"]["size"] == 400
    assert not schema_faults(values)


def test_the_repeated_interval_inverts_the_weighted_test(tmp_path):
    analysis = reportgen.analyse(raised(tmp_path))
    low, _ = analysis.monitoring.repeated_interval(analysis.now)
    first, whole = 1.6 - low * math.sqrt(50), 1.9 - low * math.sqrt(675 / 4)
    second = (whole * math.sqrt(675) - first * math.sqrt(200)) / math.sqrt(475)
    assert (first + second) / math.sqrt(2) == pytest.approx(analysis.monitoring.bound(analysis.now, "efficacy"))


def with_a_test_between(folder, size, knowledge="by_arm"):
    looks = [look(1.6, 200, decision="continue"), look(1.7, 500)]
    return trial(folder, looks, [amendment(knowledge, sizes=[200, 500, size])], {"sizes": [200, 300, 400]})


def test_conditional_power_is_that_of_the_weighted_test(tmp_path):
    analysis = reportgen.analyse(with_a_test_between(tmp_path, 877))
    monitor = analysis.monitoring
    needed = (monitor.whole_course.efficacy[-1] - analysis.now.tested_z * math.sqrt(0.75)) / math.sqrt(0.25)
    assert monitor.conditional_power([0.2]) == pytest.approx([norm.sf(needed - 0.2 * math.sqrt(377 / 4))])
    assert monitor.critical_z() == pytest.approx((1.7 * math.sqrt(500) + needed * math.sqrt(377)) / math.sqrt(877))


@pytest.mark.parametrize("kind", ["open", "coded"])
def test_a_size_set_by_arm_is_not_told(tmp_path, kind, monkeypatch):
    monkeypatch.setenv("REPORTGEN_ARM_A", "treatment")
    seen = []
    for size in (877, 2000):
        path = with_a_test_between(tmp_path, size)
        seen.append((text_of(undrawn(kind, path)), results_json(kind, path)))
    assert seen[0] == seen[1]
    assert REASON not in seen[0][0]


def test_the_open_report_has_a_size_set_blind(tmp_path):
    assert "877" in text_of(undrawn("open", with_a_test_between(tmp_path, 877, "pooled")))


@pytest.mark.parametrize("kind", ["design", "interim", "open"])
def test_earlier_reports_do_not_move(tmp_path, kind):
    asked = {} if kind == "design" else {"look": 1}
    before = results_json(kind, trial(tmp_path, [look(1.6, 200)]), **asked)
    assert results_json(kind, raised(tmp_path), **asked) == before


@pytest.mark.parametrize(
    ("amended", "design", "cause"),
    [
        (amendment(after_look=3, size=500), {}, "there is no look 3"),
        (amendment(sizes=[100, 150]), {}, "below what had already been observed"),
        (amendment(alpha=0.05, sides=1), {}, "alpha and its sides cannot be amended"),
        (amendment(null_value=1.2), {}, "'null_value' cannot be amended"),
        (amendment(efficacy={"rule": "spending"}), {}, "needs 'function'"),
        (amendment("by_arm", efficacy={"rule": "haybittle_peto"}), {}, "only the sizes may change"),
        (amendment("by_arm", sizes=[200, 400, 600]), {}, "number of tests cannot change"),
        (amendment("by_arm", size=600), {"harm": SPENDING}, "cannot be made with a rule for harm"),
    ],
)
def test_bad_amendments_are_refused_with_their_line(tmp_path, amended, design, cause):
    with pytest.raises(InputError, match=cause) as raised_error:
        reportgen.analyse(trial(tmp_path, [look(1, 200), look(1, 300)], [amended], design))
    problem = raised_error.value.problems[0]
    assert problem.line
    assert problem.place.startswith("amendments[1]")


RULE = {"at": 1, "promising": [0.36, 0.9], "power": 0.9, "max_size": 800}


def with_rule(folder, looks, amendments=(), sizes=(200, 400), **changes):
    return trial(folder, looks, amendments, {"sizes": sizes, "reestimation": RULE | changes})


@pytest.mark.parametrize(
    ("z", "zone", "size"),
    [(1.1, "unfavourable", 400), (1.3, "promising", 800), (1.6, "promising", 675), (2.1, "favourable", 400)],
)
def test_the_zone_and_the_size(tmp_path, z, zone, size):
    values = results_json("interim", with_rule(tmp_path, [look(z, 200)]))
    found = values["results"]["reestimation"]
    assert (found["zone"], found["size"]) == (zone, size)
    assert not schema_faults(values)


def test_the_design_agrees_with_simulation(tmp_path):
    values = results_json("design", with_rule(tmp_path, [], sizes=[100, 200, 400], at=2))
    first, second, final = (each["efficacy_z"] for each in values["design"]["boundaries"])
    noise, per_event = np.random.default_rng(1).normal(size=(3, 400_000)), -math.log(0.75) / 2
    z1 = noise[0] + per_event * 10
    z2 = (z1 + noise[1] + per_event * 10) / math.sqrt(2)
    at_trend, needed = norm.cdf((z2 * math.sqrt(2) - final) * math.sqrt(2)), final * math.sqrt(2) - z2
    wanted = np.clip(np.ceil(200 + 200 * ((needed + norm.ppf(0.9)) / z2) ** 2), 400, 800)
    size = np.where((at_trend >= 0.36) & (at_trend < 0.9), wanted, 400)
    wins = (z1 >= first) | (z2 >= second) | (noise[2] + per_event * np.sqrt(size - 200) >= needed)
    found = values["design"]["reestimation"]
    assert found["power"] == pytest.approx(wins.mean(), abs=0.002)
    assert found["expected_size"] == pytest.approx(
        np.select([z1 >= first, z2 >= second], [100, 200], size).mean(), abs=1
    )
    assert not schema_faults(values)


@pytest.mark.parametrize("kind", ["interim", "open", "coded"])
def test_only_the_closed_report_has_the_zone(tmp_path, kind, monkeypatch):
    monkeypatch.setenv("REPORTGEN_ARM_A", "treatment")
    document = undrawn(kind, with_rule(tmp_path, [look(1.6, 200)]))
    is_told = "promising zone" in text_of(document), "reestimation" in document.values["results"]
    assert is_told == (kind == "interim",) * 2


@pytest.mark.parametrize(("amendments", "claim"), [([], "withheld"), ([amendment("by_arm", size=675)], "shown")])
def test_a_size_that_was_raised_needs_its_amendment(tmp_path, amendments, claim):
    path = with_rule(tmp_path, [look(1.6, 200), look(1.9, 675, final=True)], amendments)
    assert reportgen.analyse(path).first.standing.claim == claim


@pytest.mark.parametrize("changes", [{"at": 2}, {"promising": [0.9, 0.36]}, {"power": 0.3}, {"max_size": 300}])
def test_a_bad_rule_is_refused(tmp_path, changes):
    with pytest.raises(InputError, match=f"design.reestimation.{next(iter(changes))}"):
        reportgen.analyse(with_rule(tmp_path, [look(1.6, 200)], **changes))
