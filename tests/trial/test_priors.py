import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import assume, given
from hypothesis import strategies as st
from pytest import approx
from ruamel.yaml import YAML
from scipy import stats
from support import PARAMS, ROOT, example, report, results_json, undrawn, words_of, write_trial

from reportgen import InputError
from reportgen.run.planning import check
from reportgen.stats.bayes import (
    Beta,
    Equivalence,
    Likelihood,
    Normal,
    Partition,
    contamination_bounds,
    lump,
    meta_analysis,
    mixture,
    partition_prospects,
    tipping_sd,
    truncated_normal,
)

RICH = ROOT / "tests" / "rich-priors.yaml"
EDGES = np.linspace(-12, 12, 240_001)
GRID = (EDGES[1:] + EDGES[:-1]) / 2
tenths = st.integers(-15, 15).map(lambda value: value / 10)
parts = st.tuples(
    st.integers(1, 5),
    tenths,
    st.sampled_from([0, 0.2, 1.0]),
    st.sampled_from([-np.inf, -0.5]),
    st.sampled_from([np.inf, 0.8]),
)


def brute(components):
    """The prior as masses on a fine grid, with its lumps added on."""
    effects, masses = [GRID], [np.zeros_like(GRID)]
    for weight, mean, sd, lower, upper in components:
        if sd:
            density = stats.norm.pdf(GRID, mean, sd) * (lower < GRID) * (upper > GRID)
            masses[0] += weight * density / density.sum()
        else:
            effects.append([mean])
            masses.append([weight])
    return np.concatenate(effects), np.concatenate(masses) / sum(part[0] for part in components)


def built(components):
    return mixture(
        [(weight, truncated_normal(mean, sd, *ends) if sd else lump(mean)) for weight, mean, sd, *ends in components]
    )


@pytest.mark.slow
@given(st.lists(parts, min_size=1, max_size=4), tenths, st.sampled_from([0.15, 0.6]), tenths)
def test_mixtures_against_brute_force(components, estimate, se, cut):
    (effects, masses), prior = brute(components), built(components)
    joint, posterior = masses * stats.norm.pdf(estimate, effects, se), prior.update(estimate, se)
    after = joint / joint.sum()
    assert prior.log_marginal(estimate, se)[0] == approx(np.log(joint.sum()), abs=1e-5)
    assert (posterior.below(cut), posterior.above(cut)) == approx(
        (after[effects < cut].sum(), after[effects > cut].sum()), abs=1e-6
    )
    assert posterior.moments()[0] == approx(after @ effects, abs=1e-6)
    assert posterior.estimate_above(cut, 0.3) == approx(after @ stats.norm.sf(cut, effects, 0.3), abs=1e-6)
    tail = masses @ stats.norm.cdf(estimate, effects, se)
    assert prior.conflict(estimate, se) == approx(2 * min(tail, 1 - tail), abs=1e-6)
    order = np.argsort(effects)
    ordered, cumulative = effects[order], after[order].cumsum()
    assert posterior.interval(0.9) == approx(ordered[np.searchsorted(cumulative, [0.05, 0.95])], abs=2e-4)
    starts = np.flatnonzero(cumulative - after[order] < 0.1 - 1e-9)
    shortest = (ordered[np.searchsorted(cumulative, (cumulative - after[order])[starts] + 0.9)] - ordered[starts]).min()
    assert np.ptp(posterior.highest_density_interval(0.9)) == approx(shortest, abs=5e-4)


@pytest.mark.slow
def test_final_position_of_a_lump_mixture_against_simulation():
    rng, zone, now = (
        np.random.default_rng(1),
        Equivalence(0, 0.2),
        mixture([(0.5, lump(0)), (0.5, truncated_normal(0.3, 0.3, -0.2))]),
    )
    truth = np.where(rng.random(1500) < 0.5, 0, stats.truncnorm.rvs(-5 / 3, np.inf, 0.3, 0.3, 1500, random_state=rng))
    seen = [zone.position(now.update(estimate, 0.1).interval()) for estimate in rng.normal(truth, 0.1)]
    for position, chance in zone.final_position(now, now, 0.1).items():
        assert seen.count(position) / 1500 == approx(chance, abs=0.035)


@pytest.mark.parametrize("distance", [10, 60])
def test_data_far_from_a_truncated_prior(distance):
    posterior = truncated_normal(0, 0.05, upper=0).update(0.1 * distance, 0.1)
    mean, sd = 0.02 * distance, 0.1 / np.sqrt(5)
    assert posterior.quantile(0.5) == approx(stats.truncnorm.median(-np.inf, -mean / sd, mean, sd), rel=1e-6)
    assert mixture([(0.5, lump(0)), (0.5, Normal(0, 0.001))]).update(0.1 * distance, 0.1).weights.sum() == approx(1)


def test_a_mixture_of_betas_from_a_trial_file(tmp_path):
    components = [
        {"weight": weight, "family": "beta", "a": a, "b": b}
        for weight, a, b in ((0.5, 0.6, 0.4), (0.5, 2, 4), (0, 1, 1))
    ]
    interpretation = {"thresholds": [0.6], "priors": {"m": {"family": "mixture", "components": components}}}
    trial = write_trial(
        tmp_path, example("single-arm"), looks=[{"treatment": {"events": 16, "n": 23}}], interpretation=interpretation
    )
    found = results_json("interim", trial)["interpretation"]["priors"]["m"]
    assert (*found["weights"], found["thresholds"][0]["p_better"]) == approx((0.5936, 0.4064, 0, 0.74065), abs=5e-5)


@given(st.floats(0.5, 30), st.floats(0.5, 30), st.integers(0, 12))
def test_beta_mixtures_against_scipy(a, b, events):
    posterior = Beta([a, 2], [b, 4], [0.3, 0.7]).update(events, 12)
    weights = np.array([0.3, 0.7]) * stats.betabinom.pmf(events, 12, [a, 2], [b, 4])
    a_now, b_now = np.array([a, 2]) + events, np.array([b, 4]) + 12 - events
    assert weights @ stats.beta.cdf(posterior.quantile(0.2), a_now, b_now) / weights.sum() == approx(0.2)


@pytest.mark.slow
def test_meta_analysis_against_a_two_dimensional_grid():
    estimates, ses = np.array([0.1, 0.5, -0.2, 0.4]), np.array([0.2, 0.1, 0.3, 0.15])
    mean, tau = np.meshgrid(np.linspace(-5, 5, 2001), (np.arange(1500) + 0.5) / 500)
    mass = stats.norm.pdf(tau, 0, 0.5) * stats.norm.pdf(estimates, mean[..., None], np.hypot(ses, tau[..., None])).prod(
        axis=2
    )
    found = meta_analysis(estimates, ses, 0.5)
    assert found.new_trial.below(0) == approx((mass * stats.norm.cdf(0, mean, tau)).sum() / mass.sum(), abs=1e-5)
    assert meta_analysis(estimates, ses, 0.5, discount=0.75).new_trial.moments()[1] == approx(
        2 * found.new_trial.moments()[1]
    )


def test_the_chart_questionnaires():
    values = results_json("design", PARAMS / "chart-elicited.yaml")["interpretation"]
    elicited = values["priors"]["elicited"]
    assert np.array(elicited["pooled"]) * 100 == approx([3, 5, 18, 19, 22, 20, 10, 3], abs=0.5)
    assert (elicited["before"]["median"], elicited["before"]["p_benefit"]) == approx((0.7227, 0.9222), abs=5e-4)
    assert -np.log(values["equivalence"]) == approx([0.38, 0.29], abs=0.015)


def test_a_prior_stated_as_a_gain_with_one_tail(tmp_path):
    prior = {"family": "normal", "scale": "survival_gain", "baseline": 0.45, "centre": 0.11, "beyond": 0, "tail": 0.08}
    interpretation = {"priors": {"p": prior}, "equivalence": {"survival_gain": [0.10, 0.13], "baseline": 0.45}}
    found = results_json("design", write_trial(tmp_path, interpretation=interpretation))["interpretation"]["priors"][
        "p"
    ]
    assert (found["size"], found["before"]["p_inferior"], found["before"]["p_superior"]) == approx(
        (77, 0.45, 0.40), rel=0.02
    )


def test_outside_evidence_enters_from_its_look_on(tmp_path):
    plain = example("levamisole") | {"looks": [{"estimate": 0.8, "size": 90}, {"estimate": 0.67032, "size": 192}]}
    later = plain["interpretation"] | {
        "external": {"Laurie": {"estimate": float(np.exp(-0.14)), "se": 0.17, "from_look": 2}}
    }
    before = undrawn("interim", write_trial(tmp_path, plain), look=1)
    trial = write_trial(tmp_path, plain, interpretation=later)
    after = undrawn("interim", trial, look=1)
    assert (before.values, words_of(before.items())) == (after.values, words_of(after.items()))
    sceptical = results_json("interim", trial)["interpretation"]["priors"]["sceptical"]
    assert (1 / sceptical["median"], sceptical["p_inferior"], sceptical["p_superior"]) == approx(
        (1.238, 0.012, 0.209), abs=0.001
    )


def test_toxoplasmosis_partition():
    found = results_json("interim", PARAMS / "toxoplasmosis.yaml")["interpretation"]["partition"]
    assert [found[key] for key in ("min_inferior_share", "max_null_probability", "any_share_below")] == approx(
        [0.163, 0.655, 0.029], abs=0.003
    )
    assert list(found["point_null"].values()) == approx([0.011, 0.445], abs=0.001)
    assert np.log(found["least_quantile"]) == approx([0.0217, 0.0221], abs=1e-4)


@pytest.mark.parametrize(
    ("effect", "row"),
    [
        (-0.144, [0.135, 0.063, 0.124, 0.053, 0.112, 0.044]),
        (0, [0.155, 0.076, 0.200, 0.098, 0.254, 0.126]),
        (0.5, [0.479, 0.311, 0.910, 0.767, 0.994, 0.952]),
    ],
)
def test_sargent_table_1(effect, row):
    found = [
        partition_prospects(-effect, np.sqrt(50 / n), Equivalence(0, -np.log(0.75)), 0.25, 0.1)
        for n in (250, 1000, 2000)
    ]
    assert np.ravel(found) == approx(row, abs=0.001)


@given(tenths, tenths, st.floats(0.1, 2), st.floats(0.05, 0.45), st.floats(0.05, 0.45), st.sampled_from([0, 0.3]))
def test_no_prior_breaks_the_partition_bounds_and_some_come_close(estimate, low, width, below, above, upper):
    rng, high, points = np.random.default_rng(0), low + width, np.linspace(-9, 9, 18_001)
    points = points[(points <= 0) | (points >= upper)]
    pools = [points[points <= low], points[(points > low) & (points <= high)], points[points > high]]
    assume(len(pools[1]) >= 3)
    least, most = Partition(Likelihood(estimate, 0.4), Equivalence(0, upper), 0.25, 0.1).bounds(low, high, below, above)
    heights, masses = (
        [np.exp(-0.5 * ((pool - estimate) / 0.4) ** 2) for pool in pools],
        np.array([below, 1 - below - above, above]),
    )
    drawn = masses @ [rng.choice(height, (500, 3)).mean(axis=1) for height in heights]
    assert least - 1e-12 <= drawn.min() <= drawn.max() <= most + 1e-12
    assert (least, most) == approx(
        (masses @ [height.min() for height in heights], masses @ [height.max() for height in heights]), abs=0.005
    )


@given(tenths, st.floats(0.01, 0.9), st.sampled_from([(-np.inf, 0), (0, 0.3), (0.3, np.inf)]))
def test_no_contamination_breaks_its_bounds_and_some_come_close(estimate, weight, ends):
    prior, chances = Normal(0.2, 0.3), []
    for point in [*np.random.default_rng(0).normal(0, 1.5, 40), estimate + 1e-7, -1e-7, 1e-7, 0.3 - 1e-7, 0.3 + 1e-7]:
        posterior = mixture([(1 - weight, prior), (weight, lump(point))]).update(estimate, 0.25)
        chances.append(1 - posterior.below(ends[0]) - posterior.above(ends[1]))
    assert contamination_bounds(prior, estimate, 0.25, weight, *ends) == approx((min(chances), max(chances)), abs=1e-5)


def test_the_sceptic_at_the_tipping_point_just_touches_the_null():
    assert Normal(0, tipping_sd(0.4, 0.144)).update(0.4, 0.144).interval()[0] == approx(0, abs=1e-12)
    assert tipping_sd(0.2, 0.144) == np.inf


def test_partitioning_on_the_cox_likelihood_itself(tmp_path):
    spec = {"partition": {"null_probability": 0.9, "reject_below": 0.01, "likelihood": "cox"}}
    found = report("final", write_trial(tmp_path, example("cgd"), interpretation=spec)).values["interpretation"][
        "partition"
    ]
    data = np.genfromtxt(PARAMS / "data" / "cgd.csv", delimiter=",", names=True, dtype=None, encoding="utf-8")
    model = sm.PHReg(data["days"], (data["arm"] == "interferon")[:, None] * 1.0, data["infected"], ties="efron")
    ratio = np.exp(model.loglike(model.fit().params) - model.loglike(np.zeros(1)))
    assert found["max_null_probability"] == approx(ratio / (ratio + 99))


@pytest.mark.parametrize("kind", ["design", "interim"])
def test_every_family_works_through_the_same_reports(kind):
    priors = report(kind, RICH).values["interpretation"]["priors"]
    assert list(priors) == list(YAML(typ="safe").load(RICH)["interpretation"]["priors"])
    for prior in priors.values():
        if kind == "design":
            assert 0 < prior["assurance"] < prior["assurance_if_superior"] < 1
        else:
            assert sum(prior["prediction"]["bayesian"].values()) == approx(1)
            assert 0 < prior["conflict_p"] < 1


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("weight: 0.5, family: lump", "weight: 0.4, family: lump", "they add up to 0.9"),
        ("[5, 35, 45, 15]", "[5, 35, 45, 5]", "they add up to 90"),
        ("upper: 1}", "upper: 1, lower: 1.2}", "the range is empty"),
        ("0.2, 0.3]", "0.2, 0.6]", "a survival of 105%"),
        ("[5, 35, 45, 15]", "[0, 0, 0, 100]\n      pooling: logarithmic", "no bin has weight from every expert"),
        ("prior: experts,", "prior: expert,", "did you mean 'experts'"),
        ("[0.74826, 1]", "{survival_gain: [0, 0.1], basline: 0.4}", "did you mean 'baseline'"),
    ],
)
def test_bad_priors_get_a_clear_message(tmp_path, old, new, cause):
    (tmp_path / "t.yaml").write_text(RICH.read_text().replace(old, new))
    assert YAML(typ="safe").load(tmp_path / "t.yaml") != YAML(typ="safe").load(RICH)
    with pytest.raises(InputError, match=cause):
        check(tmp_path / "t.yaml")
