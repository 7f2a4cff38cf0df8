"""What the manual shows of `analysis.monitoring`, `analysis.now` and `analysis.plan.scale`, on every kind of trial."""

import doctest
import inspect
import math
import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import binom, norm
from support import BASE, PARAMS, ROOT, on_the_page, report, undrawn, write_trial

import reportgen
from reportgen.analysis import Look
from reportgen.analysis.monitoring import Monitor
from reportgen.trial import Scale

KINDS = ("efficacy", "futility", "harm")
SPENDING = {"rule": "spending", "function": "obrien_fleming"}
RISK = {"name": "Death", "measure": "risk_ratio", "benefit": "lower"}
RESPONSE = {"name": "Response", "measure": "proportion", "benefit": "higher"}
INFECTION = {"name": "Infection", "measure": "rate_ratio", "benefit": "lower"}
POSTERIOR = {"rule": "posterior", "probability": 0.95, "prior": {"family": "beta", "a": 1, "b": 1}}


def two_arms(events, n):
    return {"treatment": {"events": events // 2, "n": n // 2}, "control": {"events": events, "n": n // 2}}


def one_arm(events, n):
    return {"treatment": {"events": events, "n": n}}


def exposed(events, n):
    return {"treatment": {"events": events // 2, "exposure": n}, "control": {"events": events, "exposure": n}}


TRIALS = {
    "z": (RISK, {"size": 100, "timing": [0.4, 1], "control_rate": 0.4, "efficacy": SPENDING}, two_arms),
    "no maximum": (RISK, {"efficacy": {"rule": "fixed", "z": 3}}, two_arms),
    "one arm": (RESPONSE, {"null_value": 0.2, "size": 100, "timing": [0.4, 1], "efficacy": POSTERIOR}, one_arm),
    "split": (INFECTION, {"test": "exact", "sizes": [12, 45], "efficacy": POSTERIOR}, exposed),
}
COURSES = {
    "interim": [(8, 40, {})],
    "final": [(8, 40, {}), (30, 100, {"final": True})],
    "overrun": [(8, 40, {"decision": "stop"}), (12, 60, {"final": True})],
    "no events": [(0, 40, {})],
}


def analysed(folder, trial, course="interim"):
    endpoint, design, arms = TRIALS[trial]
    looks = [arms(events, n) | more for events, n, more in COURSES[course]]
    identity = {"id": "t", "treatment": "New"} if trial == "one arm" else BASE["trial"]
    return reportgen.analyse(
        write_trial(folder, trial=BASE | {"trial": identity}, endpoint=endpoint, design=design, looks=looks)
    )


def refusal(trial, course):
    if trial == "no maximum":
        return "no planned size"
    if course == "final":
        return "final analysis"
    return "no test statistic" if (trial, course) == ("z", "no events") else None


@pytest.mark.parametrize("course", COURSES)
@pytest.mark.parametrize("trial", TRIALS)
def test_each_documented_member_answers_or_says_why_it_cannot(trial, course, tmp_path):
    analysis = analysed(tmp_path, trial, course)
    monitor, now, scale = analysis.monitoring, analysis.now, analysis.plan.scale
    for look in analysis.looks:
        bounds = [monitor.bound(look, kind) for kind in KINDS]
        assert all(bound is None or math.isfinite(bound) for bound in bounds)
        assert monitor.crossed(look) in (None, *KINDS)
        if look.overrun:
            assert bounds == [None] * 3 and monitor.crossed(look) is None

    if reason := refusal(trial, course):
        with pytest.raises(ValueError, match=f"no conditional power, since .*{reason}"):
            monitor.conditional_power([0])
        assert set(monitor.powers().values()) == {None}
    else:
        low, high = monitor.conditional_power([0, 0.5])
        assert 0 <= low < high <= 1

    if adjusted := monitor.adjusted:
        assert 0 <= adjusted.p_one_sided <= 1 and adjusted.interval[0] < adjusted.interval[1]
        assert (adjusted.median_unbiased is None) == (monitor.last.estimate is None)
    else:
        assert course == "no events"

    assert now.size is not None and now.treatment and (now.control is None) == (trial == "one arm")
    for figure in (now.estimate, now.se, now.z, now.p):
        assert figure is None or math.isfinite(figure)
    if now.estimate is None:
        with pytest.raises(ValueError, match="may give no estimate"):
            scale.natural(now.estimate)
    else:
        low, high = scale.natural_range(now.interval)
        assert low <= scale.natural(now.estimate) <= high
    if now.interval is None:
        with pytest.raises(ValueError, match="may give no interval"):
            scale.natural_range(now.interval)


def test_conditional_power_is_the_chance_worked_out_directly(tmp_path):
    on_z = analysed(tmp_path, "z")
    now, effect = on_z.now, 0.6
    rest = now.information * 1.5  # 40 of 100 patients are in
    needed = on_z.monitoring.critical_z() * math.sqrt(now.information + rest) - now.z * math.sqrt(now.information)
    expected = norm.sf((needed - effect * rest) / math.sqrt(rest))
    assert on_z.monitoring.conditional_power([effect]) == approx([expected], abs=1e-6)

    needed = analysed(tmp_path, "one arm", "final").monitoring
    needed = needed.bound(needed.last, "efficacy") - 8
    assert analysed(tmp_path, "one arm").monitoring.conditional_power([0.1]) == approx([binom.sf(needed - 1, 60, 0.3)])


@pytest.mark.parametrize("trial", ["z", "one arm", "split"])
def test_effects_may_be_any_sequence_of_numbers(trial, tmp_path):
    power = analysed(tmp_path, trial).monitoring.conditional_power
    for effects in ((0, 1), range(2), np.array([0, 1]), pd.Series([0, 1], index=[7, 3])):
        assert power(effects) == power([0.0, 1.0])
    assert power([]) == []
    for effects in (["0.5"], "0.5", [None], [math.nan], [[0, 1]], None):
        with pytest.raises(ValueError, match="effects must"):
            power(effects)


@pytest.mark.parametrize("trial", TRIALS)
def test_an_unknown_boundary_and_a_strange_look_are_refused(trial, tmp_path):
    analysis = analysed(tmp_path, trial)
    monitor = analysis.monitoring
    for kind in ("benefit", "fractions", None):
        with pytest.raises(ValueError, match="kind must be one of 'efficacy', 'futility', 'harm'"):
            monitor.bound(analysis.now, kind)
    later, overrun = analysed(tmp_path, trial, "final").now, analysed(tmp_path, trial, "overrun").now
    for look in (analysed(tmp_path, trial, "no events").now, later, overrun, 1, None):
        with pytest.raises(ValueError, match="look must be"):
            monitor.crossed(look)
        with pytest.raises(ValueError, match="look must be"):
            monitor.bound(look, "efficacy")


def test_a_look_from_another_analysis_of_the_same_trial_is_taken():
    first, second = (reportgen.analyse(PARAMS / "cgd.yaml", look=look) for look in (1, 2))
    assert second.monitoring.bound(first.now, "efficacy") == approx(first.monitoring.bound(first.now, "efficacy"))


def test_the_scale_checks_its_arguments(tmp_path):
    scale = analysed(tmp_path, "z").plan.scale
    assert scale.natural_range(np.array([0, math.log(2)])) == approx((0.5, 1))
    for effect in ("0.5", [0.5]):
        with pytest.raises(ValueError, match="effect must be a number"):
            scale.natural(effect)
    for ends in (0.5, (0, 1, 2), (None, 1)):
        with pytest.raises(ValueError, match="must be"):
            scale.natural_range(ends)


@pytest.mark.parametrize(
    "member",
    [
        Monitor.crossed,
        Monitor.bound,
        Monitor.conditional_power,
        Monitor.adjusted.func,
        Scale.natural,
        Scale.natural_range,
        Look,
    ],
)
def test_each_member_documents_its_arguments_with_an_example_that_runs(member, monkeypatch):
    monkeypatch.chdir(ROOT)
    text, names = inspect.getdoc(member), list(inspect.signature(member).parameters)[1:]
    if member is Look:
        names = ["size", "control", "treatment", "estimate", "se", "interval", "z", "p"]
    assert [name for name in names if f"    {name}: " not in text] == []
    example = doctest.DocTestParser().get_doctest(text, {"reportgen": reportgen}, member.__name__, None, 0)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert attempted and not failed


@pytest.mark.parametrize(
    ("endpoint", "design", "look"),
    [
        (
            RISK,
            {"size": 400, "timing": [0.25, 0.5, 1], "efficacy": {"rule": "fixed", "z": [4, 3, 2]}},
            two_arms(30, 200),
        ),
        (
            RESPONSE,
            {"null_value": 0.2, "sizes": [25, 50, 100], "efficacy": POSTERIOR | {"probability": [0.999, 0.99, 0.95]}},
            one_arm(12, 50),
        ),
    ],
)
def test_a_look_out_of_turn_is_noted_alike_on_z_and_in_counts(endpoint, design, look, tmp_path):
    trial = BASE | {"trial": {"id": "t"}}
    page = on_the_page(
        undrawn("interim", write_trial(tmp_path, trial, endpoint=endpoint, design=design, looks=[look]), look=1)
    )
    assert (
        "This is look 1, and has that look's boundaries, though its information is nearest to that planned for look 2"
        in page
    )


def spending_by_the_primary(folder, role):
    design = {"size": 300, "timing": [0.25, 0.5, 1], "alpha": 0.05, "sides": 2, "efficacy": SPENDING}
    design["multiplicity"] = {"procedure": "holm", "hypotheses": ["primary", "response"]}
    response = {"name": "Response", "measure": "risk_ratio", "benefit": "higher", "role": role}
    response["design"] = {"spend_with": "primary"}
    counts = {"control": {"events": 100, "n": 280}, "treatment": {"events": 120, "n": 280}}
    looks = [{"estimate": 0.8, "size": 75, "endpoints": {"response": counts}}]
    return write_trial(folder, endpoints={"response": response}, design=design, looks=looks)


def test_no_size_is_made_up_from_a_spending_time(tmp_path):
    monitor = reportgen.analyse(spending_by_the_primary(tmp_path, "secondary")).comparisons[1].monitoring
    assert monitor.spending_times == [0.25] and monitor.information.unknown == "no_size"
    assert set(monitor.powers().values()) == {None}


@pytest.mark.parametrize("role", ["primary", "secondary"])
def test_an_endpoint_that_spends_by_another_is_given_no_planned_size(role, tmp_path):
    document = report("interim", spending_by_the_primary(tmp_path, role), look=1)
    assert not re.search("2,?240", on_the_page(document))
    own = [item for item in document.items() if item.get("caption", "").startswith("Response")]
    for item in own:
        if item["kind"] == "table":
            assert "Share of plan" not in [column["label"] for column in item["columns"]]
    if role == "primary":
        (path,) = [item for item in own if "path of the result" in item["caption"]]
        labels = re.findall(r">([^<>]+)</text>", path["svg"])
        assert "Spending time (%)" in labels and not any(re.fullmatch(r"\d,?\d{3}", label) for label in labels)


def test_an_endpoint_that_merely_inherits_a_rule_has_no_boundary(tmp_path):
    kidney = {"name": "Kidney injury", "measure": "hazard_ratio", "benefit": "lower", "role": "safety"}
    design = {"alpha": 0.05, "sides": 2, "size": 800, "timing": [0.7, 1], "efficacy": SPENDING}
    looks = [{"estimate": 0.9, "size": 560, "endpoints": {"kidney": {"estimate": 1.66, "size": 310}}}]
    document = undrawn(
        "interim", write_trial(tmp_path, endpoints={"kidney": kidney}, design=design, looks=looks), look=1
    )
    values = document.values["results"]["comparisons"]["kidney"]["treatment"]
    assert (values["standing"]["claim"], values["standing"]["boundary"]) == ("nominal", None)
    assert values["standing"]["worse"]
    assert "arm boundary is crossed" not in on_the_page(document)
    assert not [item for item in document.items() if re.match("Kidney.*boundar", item.get("caption", ""))]
