"""Exact tests, looks as counts, a probability for each look, and efficacy in per cent."""

import re
from collections import Counter

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats
from support import BASE, example, executed, meant_for_programmers, on_the_page, results_json, undrawn, write_trial

import reportgen
from reportgen import InputError
from reportgen.trial import load_trial

VACCINE = example("vaccine")
A, SIZES = 0.700102, [32, 62, 92, 120, 164]
BINARY = {"name": "Death", "measure": "odds_ratio", "benefit": "lower"}


def cases(vaccine, placebo, exposure=1.0, **more):
    arms = {"treatment": (vaccine, 1000 * exposure), "control": (placebo, 1000)}
    return {arm: {"events": events, "exposure": time} for arm, (events, time) in arms.items()} | more


def vaccine(folder, *looks, design=None, **blocks):
    return write_trial(folder, VACCINE, design=VACCINE["design"] | (design or {}), looks=list(looks), **blocks)


def chance_of_benefit(count, total, exposure):
    """By quadrature over the share of cases at equal exposure."""

    def density(share):
        seen = exposure * share / (exposure * share + 1 - share)
        return share ** (A - 1) * seen**count * (1 - seen) ** (total - count)

    below, above = (integrate.quad(density, *ends, epsabs=0)[0] for ends in ((0, 0.7 / 1.7), (0.7 / 1.7, 1)))
    return below / (below + above)


def chance_of_success(sizes, efficacy, futility, *shares):
    """Case by case, over every path that has not stopped. The last of the stages' shares holds to the end."""
    going, won = {0: 1.0}, 0.0
    for total in range(1, sizes[-1] + 1):
        after, share = Counter(), shares[min(sum(size < total for size in sizes), len(shares) - 1)]
        for count, chance in going.items():
            after[count] += chance * (1 - share)
            after[count + 1] += chance * share
        going = after
        if total in sizes:
            low, high = efficacy[sizes.index(total)], futility[sizes.index(total)] or total + 1
            won += sum(chance for count, chance in going.items() if count <= low)
            going = {count: chance for count, chance in going.items() if low < count < high}
    return won


def counts_of(boundaries):
    return [[look[f"{kind}_events"] for look in boundaries] for kind in ("efficacy", "futility")]


@pytest.mark.parametrize("allocation", [1, 2])
def test_the_error_rates_are_those_of_every_path(allocation, tmp_path):
    design = results_json("design", vaccine(tmp_path, design={"allocation": allocation}))["design"]
    efficacy, futility = counts_of(design["boundaries"])
    if allocation == 1:
        assert (efficacy, futility[:4]) == ([6, 15, 25, 35, 53], [15, 26, 35, None])
    for count, total, needed in zip(efficacy, SIZES, [0.995] * 4 + [0.986], strict=True):
        assert chance_of_benefit(count, total, allocation) > needed > chance_of_benefit(count + 1, total, allocation)
    for key, ratio in (("alpha", 0.7), ("power", 0.4)):
        share = allocation * ratio / (1 + allocation * ratio)
        assert design[key] == approx(chance_of_success(SIZES, efficacy, futility, share), abs=1e-10)


@pytest.mark.parametrize(("count", "total", "exposure"), [(8, 94, 1), (0, 20, 0.9), (20, 20, 1), (25, 70, 2.1)])
def test_a_look_at_any_count_and_exposure(count, total, exposure, tmp_path):
    document = undrawn("interim", vaccine(tmp_path, cases(count, total - count, exposure)), look=1)
    results, protocol = document.values["results"], document.values["interpretation"]["priors"]["protocol"]
    chances = np.array([chance_of_benefit(each, total, exposure) for each in range(total + 1)])
    bound = np.flatnonzero(chances > 0.995).max()
    assert results["boundaries"][0]["efficacy_events"] == bound
    assert (results["crossed"] == "efficacy") == (count <= bound)
    assert protocol["p_benefit"] == approx(chances[count], abs=1e-6)
    share = 0.7 * exposure / (1 + 0.7 * exposure)
    assert results["p_one_sided"] == approx(stats.binom.cdf(count, total, share), rel=1e-9)
    ends = stats.binomtest(count, total).proportion_ci()
    assert results["ci"] == [approx(end / (1 - end) / exposure, rel=1e-6) if end < 1 else None for end in ends]
    assert not meant_for_programmers(document)


def test_the_predictive_chance_is_beta_binomial(tmp_path):
    values = results_json("interim", vaccine(tmp_path, cases(11, 21)), look=1)
    expected = stats.betabinom.cdf(53 - 11, 164 - 32, A + 11, 1 + 21)
    assert values["interpretation"]["priors"]["protocol"]["p_success"] == approx(expected, abs=1e-6)


def test_a_count_past_the_last_look_is_final_and_has_its_own_error(tmp_path):
    with pytest.raises(InputError, match=r"more events than the maximum of 164.*final: true"):
        reportgen.analyse(vaccine(tmp_path, cases(55, 115)))
    last = cases(55, 115, final=True)
    last["treatment"]["exposure"] = last["control"]["exposure"] = 3000
    results = results_json("final", vaccine(tmp_path, cases(14, 26, 1.5), last))["results"]
    efficacy, futility = counts_of(results["boundaries"])
    assert efficacy[1] == max(
        count for count in range(171) if stats.beta.cdf(0.7 / 1.7, A + count, 171 - count) > 0.986
    )
    assert results["crossed"] == "efficacy"
    shares = [0.7 * gained / (1 + 0.7 * gained) for gained in (1.5, 1500 / 2000)]
    assert results["alpha_attained"] == approx(chance_of_success([40, 170], efficacy, futility, *shares), abs=1e-10)


def test_harm_comes_before_futility(tmp_path):
    trial = vaccine(tmp_path, cases(25, 7), design={"harm": {"rule": "case_split", "probability": 0.01}})
    document = undrawn("interim", trial, look=1)
    assert document.values["results"]["crossed"] == "harm"
    assert "Harm and futility" in on_the_page(document)


def test_the_open_report_does_not_depend_on_the_split(tmp_path):
    def look(count, exposure):
        control = {"events": 40 - count, "exposure": 2000 - exposure}
        return {"treatment": {"events": count, "exposure": exposure}, "control": control}

    first, second = (executed("open", vaccine(tmp_path, look(*split)), look=1) for split in ((0, 1000), (31, 1200)))
    assert first == second


def test_efficacy_is_printed_in_per_cent_and_stored_as_a_ratio(tmp_path, monkeypatch):
    beliefs = {"equivalence": [0.7, 0.9], "thresholds": [0.5], "priors": {"p": {"family": "sceptical"}}}
    trial = vaccine(tmp_path, cases(6, 26), interpretation=beliefs)
    document = undrawn("interim", trial, look=1)
    text, results = on_the_page(document), document.values["results"]
    assert results["estimate"] == approx(6 / 26)
    low, high = (f"{100 * (1 - end):.1f}%" for end in reversed(results["ci"]))
    assert f"vaccine efficacy is 76.9% (nominal 95% interval {low} to {high}" in text
    assert "10% to 30%" in text and "below 10%" in text and "above 30%" in text and "Better than 50%" in text
    assert not re.search(r"rate ratio (is|of) \d|lower values are better", text)
    monkeypatch.setenv("REPORTGEN_ARM_A", "control")
    coded = on_the_page(undrawn("coded", trial, look=1))
    assert "rate ratio" in coded and "vaccine efficacy" not in coded.lower()


@pytest.mark.parametrize(("treated", "control"), [((2, 20), (9, 21)), ((0, 15), (6, 30)), ((7, 12), (0, 12))])
def test_fishers_test_agrees_with_scipy(treated, control, tmp_path):
    arms = {"treatment": treated, "control": control}
    looks = [{arm: {"events": events, "n": n} for arm, (events, n) in arms.items()}]
    now = reportgen.analyse(write_trial(tmp_path, endpoint=BINARY, design={"test": "exact"}, looks=looks)).now
    table = [[events, n - events] for events, n in arms.values()]
    assert now.p_one_sided == approx(stats.fisher_exact(table, alternative="less").pvalue, rel=1e-9)
    interval = stats.contingency.odds_ratio(table).confidence_interval()
    assert now.scale.natural_range(now.interval) == approx(tuple(interval), rel=1e-6)


def test_the_power_of_fishers_test_is_that_of_every_table(tmp_path):
    design = {"test": "exact", "size": 45, "allocation": 2, "control_rate": 0.6, "alternative": 1 / 6}
    found = results_json("design", write_trial(tmp_path, endpoint=BINARY, design=design))["design"]
    treated, control = np.ogrid[:31, :16]
    rejects = stats.hypergeom.cdf(treated, 45, treated + control, 30) <= 0.025
    chances = stats.binom.pmf(treated, 30, 0.2) * stats.binom.pmf(control, 15, 0.6)
    assert found["test_power"] == approx(chances[rejects].sum(), abs=1e-9)


def test_a_flat_prior_makes_each_probability_a_critical_value(tmp_path):
    rule = {"rule": "posterior", "probability": [0.999, 0.995, 0.98], "prior": {"family": "reference"}}
    trial = write_trial(tmp_path, design={"sizes": [100, 200, 350], "efficacy": rule})
    boundaries = results_json("design", trial)["design"]["boundaries"]
    assert [look["size"] for look in boundaries] == approx([100, 200, 350])
    assert [look["efficacy_z"] for look in boundaries] == approx(stats.norm.ppf(rule["probability"]), abs=1e-6)


@pytest.mark.parametrize(
    ("design", "blocks", "message"),
    [
        ({"sizes": [62, 32, 164]}, {}, "expected 'sizes' to rise"),
        ({"size": 150}, {}, "leave out 'size'"),
        ({"sizes": [32, 62, 92, 164]}, {}, r"design.efficacy.probability.*4 in all; found 5"),
        ({"test": None}, {}, "unless design.test is 'exact'"),
        ({"alpha": 0.05, "sides": 2}, {}, "is one-sided"),
        ({"dispersion": 2}, {}, "do not split binomially"),
        ({}, {"endpoint": BASE["endpoint"]}, "leave it out for this hazard ratio"),
        ({}, {"endpoint": BINARY}, "takes no margin"),
        ({}, {"endpoint": BINARY | {"as_efficacy": True}}, r"endpoint.as_efficacy.*one minus a ratio"),
        ({}, {"looks": [{"estimate": 0.5, "size": 32}]}, "needs each arm's counts"),
    ],
)
def test_what_cannot_be_exact_is_refused(design, blocks, message, tmp_path):
    with pytest.raises(InputError, match=message):
        load_trial(write_trial(tmp_path, VACCINE | {"looks": []} | blocks, design=VACCINE["design"] | design))
