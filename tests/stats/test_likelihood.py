"""The Interpretation by the likelihood itself, against plain quadrature and statsmodels."""

import math

import numpy as np
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy import integrate, optimize, stats
from scipy.special import expit, xlogy
from statsmodels.discrete.conditional_models import ConditionalLogit
from support import BASE, report, undrawn, words_of, write_trial

from reportgen.outcomes import MEASURES, Sample
from reportgen.stats.bayes import (
    LikelihoodCurve,
    Normal,
    Reference,
    exact_posterior,
    lump,
    meta_analysis,
    mixture,
    truncated_normal,
)
from reportgen.stats.estimation import Arm, split_likelihood

DESIGN = {"null_value": 0.7, "alternative": 0.4, "size": 151, "timing": [0.35, 0.7, 1]}
DESIGN["efficacy"] = {"rule": "spending", "function": "obrien_fleming"}
WITH_LUMP = [{"weight": 0.5, "family": "lump", "centre": 1}, {"weight": 0.5, "family": "normal", "centre": 1, "sd": 1}]
PRIORS = {
    "reference": {"family": "reference"},
    "sceptical": {"family": "sceptical"},
    "wide": {"family": "normal", "centre": 1, "sd": 1},
    "cut": {"family": "normal", "centre": 1, "sd": 1, "lower": 0.5},
    "mixed": {"family": "mixture", "components": WITH_LUMP},
    "earlier": {"family": "earlier_trials", "trials": {"A": {"estimate": 0.6, "se": 0.3}}, "robust": 0.2},
}
EVERYTHING = {
    "priors": PRIORS,
    "equivalence": [0.5, 0.7],
    "thresholds": [0.3],
    "partition": {"null_probability": 0.5, "reject_below": 0.05},
    "contamination": {"prior": "wide", "weights": [0.1]},
    "decision": {"prior": "wide", "gain_per_unit": 1000, "loss": 1000, "cost_per_patient": 1, "stages": 2},
}


def cases(control, treatment):
    return {"control": {"events": control, "exposure": 1000}, "treatment": {"events": treatment, "exposure": 1000}}


def vaccine(folder, *looks, **interpretation):
    return write_trial(folder, design=DESIGN, looks=list(looks), interpretation=interpretation)


def interpreted(path, kind="interim"):
    document = undrawn(kind, path)
    return document.values["interpretation"], words_of(document.items())


def split(control, treatment):
    return lambda x: stats.binom.logpmf(treatment, control + treatment, expit(x))


def on_grid(log_density, low=-15, high=15):
    """The distribution function, and the log of the area."""
    x = np.linspace(low, high, 120_001)
    logs = log_density(x)
    sums = integrate.cumulative_trapezoid(np.exp(logs - logs.max()), x, initial=0)
    return x, sums / sums[-1], math.log(sums[-1]) + logs.max()


def quantiles(log_density, *ends):
    x, below, _ = on_grid(log_density, *ends)
    return np.interp([0.5, 0.025, 0.975], below, x)


def summary(prior):
    return [prior["median"], *prior["interval"]]


def curve_of(control, treatment):
    return LikelihoodCurve.of(split_likelihood(control, 1, treatment, 1), 0.0)


@pytest.mark.parametrize("treatment", [0, 1, 2])
def test_every_family_of_prior_agrees_with_quadrature(tmp_path, treatment):
    found, _ = interpreted(vaccine(tmp_path, cases(53, treatment), **EVERYTHING))
    priors, data = found["priors"], split(53, treatment)

    def wide(x):
        return data(x) + stats.norm.logpdf(x)

    assert found["likelihood"] == "exact"
    assert summary(priors["wide"]) == approx(np.exp(quantiles(wide)), rel=1e-5)
    assert summary(priors["cut"]) == approx(np.exp(quantiles(wide, math.log(0.5), 3)), rel=1e-5)
    x, below, evidence = on_grid(wide)
    factor = math.exp(data(0.0) - evidence)
    assert priors["mixed"]["lumps"][0]["bayes_factor"] == approx(factor, rel=1e-4)
    assert priors["mixed"]["weights"][0] == approx(factor / (1 + factor), rel=1e-4)
    assert priors["wide"]["thresholds"][0]["p_better"] == approx(np.interp(math.log(0.3), x, below), abs=1e-6)
    assert priors["wide"]["conflict_p"] is None
    assert priors["sceptical"]["p_success"] > 0.999
    # The arbitrary tenth of the prior does most harm at the edge of benefit.
    kept, benefit = 0.9 * math.exp(evidence), np.interp(math.log(0.7), x, below)
    least = benefit * kept / (kept + 0.1 * math.exp(data(math.log(0.7))))
    assert 1 - found["contamination"][0]["p_benefit"][0] == approx(1 - least, rel=1e-2)
    best = stats.binom.pmf(treatment, 53 + treatment, treatment / (53 + treatment))
    in_range = math.exp(on_grid(data, math.log(0.5), math.log(0.7))[2]) / math.log(0.7 / 0.5)
    assert 1 - found["partition"]["max_null_probability"] == approx(1 / (1 + best / in_range / 19), rel=1e-4)
    sd = found["tipping_point"]["sd"]
    tipped = quantiles(lambda x: data(x) + stats.norm.logpdf(x, math.log(0.7), sd))
    assert math.exp(tipped[2]) == approx(0.7, rel=1e-5)


def test_a_flat_prior_gives_the_beta_distribution_or_says_why_it_gives_none(tmp_path):
    found, _ = interpreted(vaccine(tmp_path, cases(52, 1)))
    shares = stats.beta.ppf([0.5, 0.025, 0.975], 1, 52)
    assert summary(found["priors"]["reference"]) == approx(shares / (1 - shares), rel=1e-5)
    found, text = interpreted(vaccine(tmp_path, cases(53, 0)))
    assert found["priors"]["reference"]["median"] is None
    sceptic = stats.norm(math.log(0.7), math.log(0.7 / 0.4) / stats.norm.ppf(0.95))
    expected = quantiles(lambda x: split(53, 0)(x) + sceptic.logpdf(x))
    assert summary(found["priors"]["sceptical"]) == approx(np.exp(expected), rel=1e-6)
    assert "no limit on how far the hazard ratio might favour New" in text
    assert "might favour Old" in interpreted(vaccine(tmp_path, cases(0, 53)))[1]


def test_outside_evidence_gives_a_flat_prior_a_posterior(tmp_path):
    outside = {"Other": {"estimate": 0.5, "se": 0.4, "from_look": 1}}
    found, _ = interpreted(vaccine(tmp_path, cases(53, 0), external=outside))
    expected = quantiles(lambda x: split(53, 0)(x) + stats.norm.logpdf(x, math.log(0.5), 0.4))
    assert summary(found["priors"]["reference"]) == approx(np.exp(expected), rel=1e-5)


def test_swapping_the_arms_and_the_benefit_mirrors_it(tmp_path):
    found, _ = interpreted(vaccine(tmp_path, cases(6, 0)))
    design = DESIGN | {"null_value": 1 / 0.7, "alternative": 2.5}
    endpoint = BASE["endpoint"] | {"benefit": "higher"}
    mirror, _ = interpreted(write_trial(tmp_path, endpoint=endpoint, design=design, looks=[cases(0, 6)]))
    for name in ("sceptical", "enthusiastic"):
        one, other = found["priors"][name], mirror["priors"][name]
        assert [one["median"], one["p_benefit"], one["p_success"]] == approx(
            [1 / other["median"], other["p_benefit"], other["p_success"]]
        )


def test_the_choice_of_likelihood(tmp_path):
    def chosen(look, **asked):
        found, text = interpreted(vaccine(tmp_path, look, **asked))
        return found["likelihood"], found["priors"]["reference"]["median"], text

    assert chosen(cases(50, 3))[:2] == ("normal", approx(3 / 50))
    share = stats.beta.median(3, 50)
    assert chosen(cases(50, 3), likelihood="exact")[:2] == ("exact", approx(share / (1 - share)))
    kind, median, text = chosen(cases(52, 1), likelihood="normal")
    assert (kind, median, "only a rough guide" in text) == ("normal", approx(1 / 52), True)
    kind, median, text = chosen({"estimate": 0.5, "size": 53}, likelihood="exact")
    assert (kind, median, "though the exact one was asked for" in text) == ("normal", approx(0.5), True)
    kind, median, text = chosen(cases(53, 0), likelihood="normal")
    assert (kind, median, "no normal likelihood" in text) == ("normal", None, True)


def test_a_mean_has_only_the_normal_likelihood_and_says_so(tmp_path):
    arms = {"control": {"mean": 1, "sd": 2, "n": 30}, "treatment": {"mean": 0, "sd": 2, "n": 30}, "final": True}
    endpoint = BASE["endpoint"] | {"measure": "mean_difference"}
    trial = write_trial(tmp_path, endpoint=endpoint, looks=[arms], interpretation={"likelihood": "exact"})
    found, text = interpreted(trial, "final")
    assert found["likelihood"] == "normal"
    assert "The mean difference has only the normal likelihood" in text


def test_every_section_is_drawn_across_a_change_of_likelihood(tmp_path):
    document = report("interim", vaccine(tmp_path, cases(53, 0), cases(100, 5), **EVERYTHING))
    assert "The likelihood itself is used at look 1, and the normal one otherwise." in words_of(document.items())
    text = str(report("interim", vaccine(tmp_path, cases(20, 0), cases(53, 0), **EVERYTHING)).parts)
    for expected in ("Box's check of a prior", "maps over all normal priors", "The gains are approximate"):
        assert expected in text


@pytest.mark.parametrize(("mean", "sd"), [(3, 0.01), (30, 0.5), (0, 1e-5), (0, 1e3)])
def test_data_far_from_a_prior_of_any_width(mean, sd):
    def log(x):
        return -5000 * np.logaddexp(0, x) + stats.norm.logpdf(x, mean, sd)

    found = exact_posterior(Normal(mean, sd), curve_of(5000, 0))
    centre, spread = found.moments()
    expected = quantiles(log, centre - 12 * spread, centre + 12 * spread)
    assert [found.quantile(0.5), *found.interval()] == approx(expected, abs=1e-4 * spread)


def test_lumps_truncation_and_earlier_trials():
    curve = curve_of(9, 0)
    assert exact_posterior(Reference(), curve) is None
    assert exact_posterior(lump(0.3), curve).interval() == (0.3, 0.3)
    half = exact_posterior(mixture([(0, lump(0)), (1, truncated_normal(0, 1, 10, 11))]), curve)
    expected = quantiles(lambda x: -9 * np.logaddexp(0, x) - x * x / 2, 10, 11)
    assert [half.quantile(0.5), *half.interval()] == approx(expected, abs=1e-6)
    earlier = meta_analysis([-0.5, -0.1], [0.2, 0.3], 0.5).new_trial
    found = exact_posterior(earlier, curve)
    expected = quantiles(lambda x: -9 * np.logaddexp(0, x) + np.log(earlier.density(x)), -20, 5)
    assert [found.quantile(0.5), *found.interval()] == approx(expected, abs=1e-5)


def test_a_posterior_can_be_updated_further():
    found = exact_posterior(Normal(0, 1), curve_of(9, 0))

    def log(x):
        return -9 * np.logaddexp(0, x) + stats.norm.logpdf(x)

    def further(x):
        return log(x) + stats.norm.logpdf(0.4, x, 0.5)

    assert found.update(0.4, 0.5).quantile(0.5) == approx(quantiles(further)[0], abs=1e-6)
    assert found.log_marginal(0.4, 0.5)[0] == approx(on_grid(further)[2] - on_grid(log)[2], abs=1e-6)


def profile_of_table(measure, x0, n0, x1, n1, effect):
    def lost(p0):
        p1 = MEASURES[measure].treatment_rate(p0, MEASURES[measure].to_natural(effect))
        return -sum(xlogy(x, max(p, 0)) + xlogy(n - x, max(1 - p, 0)) for x, n, p in ((x0, n0, p0), (x1, n1, p1)))

    ends = {"risk_difference": (max(0, -effect), min(1, 1 - effect)), "risk_ratio": (0, min(1, math.exp(-effect)))}
    ends = ends.get(measure, (0, 1))
    inside = optimize.minimize_scalar(lost, bounds=ends, options={"xatol": 1e-13}).fun
    return -min(inside, *map(lost, ends))


@pytest.mark.parametrize("measure", ["odds_ratio", "risk_ratio", "risk_difference"])
@pytest.mark.parametrize(
    "table", [(7, 40, 0, 38), (1, 20, 2, 25), (8, 10, 10, 10), (0, 30, 0, 20), (53, 9000, 1, 9000)]
)
def test_the_profile_of_a_table(measure, table):
    x0, n0, x1, n1 = table
    exact = MEASURES[measure].log_likelihood(Arm(n0, x0), Arm(n1, x1), None)
    curve = LikelihoodCurve.of(exact.log, 0.0, MEASURES[measure].limits[1])
    effects = np.array([-3, -1, -0.01, 0.02, 0.3, 2]) * (0.1 if measure == "risk_difference" else 1)
    expected = np.array([profile_of_table(measure, *table, effect) for effect in effects])
    assert np.diff(curve.log(effects)) == approx(np.diff(expected), abs=1e-5, rel=1e-6)
    assert curve.is_flat == (x0 + x1 == 0 and measure != "risk_difference")


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["odds_ratio", "risk_ratio", "risk_difference"])
@pytest.mark.parametrize("table", [(0, 30, 0, 20), (10, 10, 10, 10), (0, 10, 10, 10), (9, 40, 1, 40)])
def test_any_table_gives_a_report(tmp_path, measure, table):
    look = {"control": {"events": table[0], "n": table[1]}, "treatment": {"events": table[2], "n": table[3]}}
    difference = measure == "risk_difference"
    design = {"alternative": -0.1 if difference else 0.5, "control_rate": 0.3, "size": 200, "timing": [0.5, 1]}
    priors = {name: {"family": name} for name in ("reference", "sceptical")} | {"b": {"family": "beta", "a": 1, "b": 1}}
    spec = {"priors": priors, "partition": EVERYTHING["partition"], "interval": "highest_density"}
    endpoint = BASE["endpoint"] | {"measure": measure}
    found, text = interpreted(
        write_trial(tmp_path, endpoint=endpoint, design=design, looks=[look], interpretation=spec)
    )
    says_nothing = (table[0] + table[2] == 0 and not difference) or (table[0] == 10 and measure == "odds_ratio")
    assert found["likelihood"] == "exact"
    assert (found["priors"]["sceptical"]["median"] is None) == says_nothing == ("cannot yet update" in text)
    if difference and table[0] + table[2] == 0:
        # With no events the better arm's rate is 0, so each side is a power of 1 - |d|, with area 1 / (n + 1).
        assert found["priors"]["reference"]["p_benefit"] == approx((1 / 31) / (1 / 31 + 1 / 21))


def patients(seed, treated_events, stratum_size):
    generator = np.random.default_rng(seed)
    treated, age = np.arange(120) % 2 == 1, generator.normal(size=120)
    event = ~treated & (generator.random(120) < expit(age - 0.5))
    event[np.flatnonzero(treated)[: 9 * treated_events : 9]] = True
    time = generator.integers(1, 30, 120).astype(float)
    return Sample(event.astype(float), time, treated, np.arange(120) // stratum_size, age[:, None])


def curve_from(measure, sample):
    arms = [
        MEASURES[measure]._summary(sample.value[rows], sample.time[rows]) for rows in (~sample.treated, sample.treated)
    ]
    exact = MEASURES[measure].log_likelihood(*arms, sample)
    return exact, LikelihoodCurve.of(exact.log, 0.0, MEASURES[measure].limits[1])


@pytest.mark.parametrize("treated_events", [0, 2])
@pytest.mark.parametrize("model", ["cox", "logistic", "conditional", "poisson"])
def test_strata_and_covariates_agree_with_statsmodels(model, treated_events):
    sample = patients(1, treated_events, 4 if model == "conditional" else 40)
    both = np.column_stack([sample.treated, sample.covariates])
    others = np.column_stack([sample.covariates, sample.strata[:, None] == np.arange(3)])

    def profile(effect):
        if model in ("logistic", "poisson"):
            family = sm.families.Binomial() if model == "logistic" else sm.families.Poisson()
            offset = effect * sample.treated + (np.log(sample.time) if model == "poisson" else 0)
            return sm.GLM(sample.value, others, family, offset=offset).fit().llf
        return -optimize.minimize_scalar(lambda age: -oracle.loglike(np.array([effect, age])), (0, 1)).fun

    if model == "cox":
        oracle = sm.PHReg(sample.time, both, sample.value, strata=sample.strata, ties="efron")
    elif model == "conditional":
        mixed = sample.take(np.bincount(sample.strata, sample.value)[sample.strata] > 0)
        oracle = ConditionalLogit(mixed.value, np.column_stack([mixed.treated, mixed.covariates]), groups=mixed.strata)
    exact, curve = curve_from({"cox": "hazard_ratio", "poisson": "rate_ratio"}.get(model, "odds_ratio"), sample)
    effects = np.array([-6, -2.2, -0.3, 1.5])
    assert exact.kind == {"cox": "partial", "conditional": "conditional"}.get(model, "profile")
    assert np.diff(curve.log(effects)) == approx(np.diff([profile(effect) for effect in effects]), abs=1e-5)
    assert curve.open_side == (0 if treated_events else -1)


@pytest.mark.parametrize("measure", ["risk_ratio", "risk_difference"])
def test_risks_are_profiled_in_each_stratum_and_say_what_they_leave_out(measure):
    sample, effects = patients(2, 1, 40), [-0.5, -0.2, 0.1]
    exact, curve = curve_from(measure, sample)
    counts = [
        [sample.value[(sample.strata == at) & arm].sum() for arm in (~sample.treated, sample.treated)]
        for at in range(3)
    ]
    expected = [sum(profile_of_table(measure, x0, 20, x1, 20, effect) for x0, x1 in counts) for effect in effects]
    assert np.diff(curve.log(effects)) == approx(np.diff(expected), abs=1e-5)
    assert exact.unadjusted_for == ("covariates",)
    assert curve_from(measure, patients(2, 1, 4))[0].unadjusted_for == ("strata", "covariates")


def from_rows(folder, measure, outcome, rows, **interpretation):
    lines = [f"{number},{arm},{time},{value}" for number, (arm, time, value) in enumerate(rows)]
    (folder / "data.csv").write_text("\n".join(["id,arm,time,value", *lines]))
    subjects = {"file": "data.csv", "id": "id", "arm": "arm", "arms": {"control": "A", "treatment": "B"}}
    blocks = {"data": {"subjects": subjects, "outcome": outcome}, "endpoint": BASE["endpoint"] | {"measure": measure}}
    return interpreted(write_trial(folder, **blocks, looks=[{"final": True}], interpretation=interpretation), "final")


def test_arms_that_are_separated_in_time(tmp_path):
    outcome = {"time": "time", "status": "value", "event": [1], "censored": [0]}
    rows = [("A" if time < 4 else "B", time, 1) for time in range(1, 7)]
    found, _ = from_rows(tmp_path, "hazard_ratio", outcome, rows, priors={"wide": PRIORS["wide"]})
    expected = quantiles(lambda x: stats.norm.logpdf(x) - sum(np.log(left + 3 * np.exp(x)) for left in (1, 2, 3)))
    assert summary(found["priors"]["wide"]) == approx(np.exp(expected), rel=1e-5)
    assert "no proper posterior" in from_rows(tmp_path, "hazard_ratio", outcome, rows)[1]


def test_counts_that_cluster_in_few_patients_count_for_less(tmp_path):
    counts = np.array([10, 10] + [0] * 18)
    rows = [("A", 1, count) for count in counts] + [("B", 1, 0)] * 20
    outcome = {"count": "value", "exposure": "time"}
    found, text = from_rows(tmp_path, "rate_ratio", outcome, rows, priors={"wide": PRIORS["wide"]})
    expected = quantiles(lambda x: stats.norm.logpdf(x) + split(20, 0)(x) / (counts.var() / counts.mean()))
    assert summary(found["priors"]["wide"]) == approx(np.exp(expected), rel=1e-5)
    assert "vary 9.00 times as much" in text
