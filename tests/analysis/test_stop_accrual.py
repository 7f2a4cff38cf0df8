"""Stopping accrual for expected success: its error rates, its finding at a look, and what it refuses."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import multivariate_normal, norm
from support import results_json, schema_faults, text_of, undrawn, write_trial

import reportgen
from reportgen.errors import InputError

PRIOR = {"family": "normal", "centre": 0, "sd": 4}
# One patient a day and 60 days to the outcome, so 60 are awaited at each look.
DESIGN = {
    "alternative": 3,
    "sd": 10,
    "sizes": [150, 250, 400],
    "efficacy": {"rule": "spending", "function": "obrien_fleming"},
    "accrual": {"patients": 365, "start": "2022-01-01", "end": "2023-01-01"},
    "assessed_after": 60,
    "stop_accrual": {"probability": 0.9, "prior": PRIOR},
}
FUTILITY = {"rule": "fixed", "z": [0, 0.5]}


def look(difference, n=75, pending=30, **more):
    arm = {"n": n, "sd": 10, "pending": pending}
    return {"control": arm | {"mean": 0}, "treatment": arm | {"mean": difference}, **more}


def trial(folder, looks=(), design=None, **blocks):
    whole = {
        "format": 1,
        "trial": {"id": "accrual"},
        "endpoint": {"name": "Score", "measure": "mean_difference", "benefit": "higher"},
        "design": {key: value for key, value in (DESIGN | (design or {})).items() if value is not None},
        "looks": list(looks),
        "interpretation": {"priors": {"charter": PRIOR}},
    }
    return write_trial(folder, whole | blocks)


def final_z(bounds, sizes):
    """That spends what is left of 0.025 at the last of these sizes."""
    joint = multivariate_normal(cov=np.sqrt(np.minimum.outer(sizes, sizes) / np.maximum.outer(sizes, sizes)), seed=1)
    return brentq(lambda z: joint.cdf([*bounds, z]) - 0.975, 1.5, 3, xtol=1e-3)


def chance_enrolled(total, n, critical):
    """`total` is the estimate times n. Each patient adds to it with a variance of 400."""
    variance = 1 / (1 / 16 + n / 400)
    mean = variance * total / 400
    return norm.sf(critical * 20 * np.sqrt(n + 60), total + 60 * mean, np.sqrt(60 * 400 + 60**2 * variance))


def simulated(effect, efficacy, futility, finals, trials=400_000):
    rng, sizes = np.random.default_rng(3), [150, 250, 400]
    total, recruited = np.zeros(trials), np.full(trials, 400)
    going, won = np.ones(trials, bool), np.zeros(trials, bool)
    for k, (n, step) in enumerate(zip(sizes, np.diff([0, *sizes]), strict=True)):
        total += rng.normal(effect * step, 20 * np.sqrt(step), trials)
        z = total / (20 * np.sqrt(n))
        won |= going & (z >= efficacy[k])
        if n < 400:
            crossed = (z >= efficacy[k]) | (z <= futility[k])
            stops = going & ~crossed & (chance_enrolled(total, n, finals[k]) >= 0.9)
            at_end = total + rng.normal(effect * 60, 20 * np.sqrt(60), trials)
            won |= stops & (at_end / (20 * np.sqrt(n + 60)) >= finals[k])
            recruited[stops | (going & crossed)] = n + 60
            going &= ~(crossed | stops)
    return won.mean(), recruited.mean()


@pytest.mark.parametrize("rules", [{}, {"efficacy": None, "futility": FUTILITY}])
def test_the_design_agrees_with_a_simulation(tmp_path, rules):
    path = trial(tmp_path, design=rules)
    document = undrawn("design", path)
    found, none = document.values["design"]["stop_accrual"], [-np.inf] * 2
    if rules:
        efficacy, futility, finals = [np.inf, np.inf, 1.96], FUTILITY["z"], [1.96, 1.96]
    else:
        efficacy, futility = [row["efficacy_z"] for row in document.values["design"]["boundaries"]], none
        finals = [final_z(efficacy[:1], [150, 210]), final_z(efficacy[:2], [150, 250, 310])]
    power, size = simulated(3, efficacy, futility, finals)
    # Each tolerance is three standard errors.
    assert found["alpha"] == pytest.approx(simulated(0, efficacy, none, finals)[0], abs=0.00075)
    assert found["power"] == pytest.approx(power, abs=0.0018)
    assert found["expected_size"] == pytest.approx(size, abs=0.4)
    assert found["expected_size_null"] == pytest.approx(simulated(0, efficacy, futility, finals)[1], abs=0.4)
    assert found["alpha"] > 0.025
    assert "With the rule for stopping accrual, the one-sided type I error is" in text_of(document)
    assert not schema_faults(document.values)


@pytest.mark.parametrize(("difference", "words"), [(4.8, "is met"), (3.5, "is not met")])
def test_a_look_says_whether_the_rule_is_met(tmp_path, difference, words):
    document = undrawn("interim", trial(tmp_path, [look(difference)]))
    found = document.values["results"]["stop_accrual"]
    bound = norm.isf(2 * norm.sf(norm.isf(0.0125) / np.sqrt(150 / 400)))
    chance = chance_enrolled(difference * 150, 150, final_z([bound], [150, 210]))
    assert found == {"met": chance >= 0.9, "p_success_enrolled": pytest.approx(chance, abs=0.002), "awaited": 60}
    of_the_same_prior = document.values["interpretation"]["priors"]["charter"]["p_success_enrolled"]
    assert found["p_success_enrolled"] == pytest.approx(of_the_same_prior, abs=1e-6)
    assert f"rule for stopping accrual {words}" in text_of(document)
    assert not schema_faults(document.values)


@pytest.mark.parametrize("pending", [0, 125])
def test_it_is_not_applied_with_none_awaited_or_all_enrolled(tmp_path, pending):
    found = results_json("interim", trial(tmp_path, [look(4.8, pending=pending)]))["results"]["stop_accrual"]
    assert (found["met"], found["p_success_enrolled"]) == (False, None)


@pytest.mark.parametrize("kind", ["open", "coded"])
def test_only_the_closed_report_has_the_finding(tmp_path, kind, monkeypatch):
    monkeypatch.setenv("REPORTGEN_ARM_A", "treatment")
    document = undrawn(kind, trial(tmp_path, [look(4.8)]))
    assert "stopping accrual" not in text_of(document).lower()
    assert "stop_accrual" not in str(document.values)


@pytest.mark.parametrize(
    "rules", [{}, {"efficacy": None, "futility": FUTILITY}, {"efficacy": {"rule": "haybittle_peto"}}]
)
def test_the_final_test_follows_with_those_enrolled(tmp_path, rules):
    path = trial(tmp_path, [look(4.8), look(3, n=105, pending=0, final=True)], rules)
    assert reportgen.analyse(path).first.standing.claim == "shown"


@pytest.mark.parametrize(
    ("design", "words"),
    [
        ({"accrual": None}, "design.accrual"),
        ({"assessed_after": 0}, "assessed_after"),
        ({"sd": None}, "design.sd"),
        ({"efficacy": None}, "interim looks"),
        ({"information": "statistical"}, "by precision"),
        ({"reestimation": {"at": 2, "promising": [0.3, 0.9], "power": 0.9, "max_size": 800}}, "reestimation"),
        ({"stop_accrual": {"probability": 0.1, "prior": PRIOR}}, "above 0.5"),
        ({"stop_accrual": {"probability": 0.9, "prior": {"family": "beta", "a": 1, "b": 1}}}, "a beta prior"),
        ({"stop_accrual": {"probability": 0.9, "prior": {"family": "normal"}}}, "centre"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(tmp_path, design, words):
    with pytest.raises(InputError, match=f"design.stop_accrual.*{words}"):
        reportgen.analyse(trial(tmp_path, [look(3)], design))
