import pickle
from dataclasses import asdict, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, stats

from reportgen.errors import DesignError
from reportgen.stats.bayes import Normal, Reference
from reportgen.stats.sequential import (
    ConditionalPower,
    Fixed,
    HaybittlePeto,
    PosteriorProbability,
    PredictiveProbability,
    Spending,
    StoppingRule,
    Unified,
    adjusted_inference,
    calibrate_handicap,
    conditional_power,
    solve_design,
)

FIFTHS = [0.2, 0.4, 0.6, 0.8, 1]
PRIOR = Normal(0.1, 0.2)
EFFICACY = [
    Spending(),
    Spending("pocock", at=[2]),
    Spending("power", 2),
    Spending("hwang_shih_decani", -4),
    Unified(0.75),
    HaybittlePeto(3, adjust_final=True),
]
AS_WRITTEN = [
    HaybittlePeto(3),
    Fixed([3.5, 2.5, 2]),
    PosteriorProbability(0.99, PRIOR),
    PredictiveProbability(0.99, PRIOR),
    ConditionalPower(0.9, "null"),
]
FUTILITY = [
    None,
    Spending("pocock"),
    Unified(0.8, at=[2]),
    Fixed([-0.5, 0.4]),
    PosteriorProbability(0.3, PRIOR),
    PredictiveProbability(0.05, Reference()),
    ConditionalPower(0.2),
    ConditionalPower(0.02, "trend"),
]


def simulate(boundaries, drift, trials=200_000, seed=1, start=(0.0, 0.0), skip=0):
    """The look at which each simulated trial ends, and its z there."""
    times, upper = boundaries.fractions[skip:], boundaries.efficacy[skip:]
    steps = np.diff(times, prepend=start[0])
    noise = np.random.default_rng(seed).normal(drift * steps, np.sqrt(steps), (trials, len(times)))
    z = (start[1] * np.sqrt(start[0]) + noise.cumsum(axis=1)) / np.sqrt(times)
    stops = (z >= upper) | (z <= np.maximum(boundaries.futility, boundaries.harm)[skip:])
    stops[:, -1] = True
    look = stops.argmax(axis=1)
    return look, z[np.arange(trials), look], z[np.arange(trials), look] >= upper[look]


@pytest.mark.parametrize(
    ("rule", "efficacy", "futility", "inflation"),
    [
        (StoppingRule(FIFTHS, Spending()), [4.876885, 3.357012, 2.68028, 2.289817, 2.031032], [], 1.023078),
        (
            StoppingRule(FIFTHS, Spending(), Spending(), binding=True),
            [4.876885, 3.357012, 2.680278, 2.28822, 1.96577],
            [-2.002362, -0.2425543, 0.7209316, 1.396429],
            1.063346,
        ),
        (StoppingRule([0.25, 0.5, 0.75, 1], Unified(0.5), alpha=0.05, sides=2), [2.361298] * 4, [], 1.183142),
    ],
)
def test_designs_agree_with_rpact(rule, efficacy, futility, inflation):
    design = solve_design(rule, 0.3)
    assert design.boundaries.efficacy == approx(efficacy, abs=2e-6)
    assert design.boundaries.futility[: len(futility)] == approx(futility, abs=2e-6)
    assert design.inflation == approx(inflation, abs=2e-6)


@pytest.mark.parametrize("drift", [-2, 0, 3, 7])
@pytest.mark.parametrize("timing", [[1], [0.05, 0.5, 1], [0.3, 0.98, 1]])
def test_crossing_against_the_multivariate_normal(timing, drift):
    boundaries = solve_design(StoppingRule(timing, Spending("pocock"), Spending("pocock")), 0.3).boundaries
    times = boundaries.fractions
    covariance = np.sqrt(np.minimum.outer(times, times) / np.maximum.outer(times, times))
    for look, ours in enumerate(boundaries.crossing(drift).efficacy[0], 1):
        law = stats.multivariate_normal(
            drift * np.sqrt(times[:look]), covariance[:look, :look], seed=1, abseps=1e-8, releps=1e-8, maxpts=3_000_000
        )
        lower = np.r_[boundaries.futility[: look - 1], boundaries.efficacy[look - 1]]
        assert ours == approx(law.cdf(np.r_[boundaries.efficacy[: look - 1], 40], lower_limit=lower), abs=1e-6)


@pytest.mark.parametrize(("first", "second"), [(0.02, 0.04), (0.5, 0.50001)])
def test_far_tails_and_close_looks_keep_their_relative_accuracy(first, second):
    boundaries = solve_design(StoppingRule([first, second, 1], Spending()), 0.3).boundaries
    one, two, _ = boundaries.efficacy
    rho = np.sqrt(first / second)
    spread = np.sqrt(1 - rho**2)
    exact = integrate.quad(
        lambda z: stats.norm.pdf(z) * stats.norm.cdf((one - rho * z) / spread),
        two,
        two + min(3, 20 * spread),
        epsabs=0,
        epsrel=1e-10,
    )[0]
    assert boundaries.crossing(0).efficacy[0, 1] == approx(exact, rel=1e-6, abs=0)


def test_fifty_looks_against_a_fine_trapezoid_recursion():
    boundaries = solve_design(StoppingRule(np.arange(1, 51) / 50, Spending("pocock")), 0.3).boundaries

    def power(points):
        grid, mass, total = np.zeros(1), np.ones(1), 0.0
        for time, bound in zip(boundaries.fractions, boundaries.efficacy * np.sqrt(boundaries.fractions), strict=True):
            total += mass @ stats.norm.sf(bound, grid + 2.5 / 50, np.sqrt(0.02))
            new = np.linspace(-6 * np.sqrt(time), bound, points)
            mass = (
                np.exp(-25 * (new[:, None] - grid - 2.5 / 50) ** 2) @ mass / np.sqrt(0.04 * np.pi) * (new[1] - new[0])
            )
            mass[[0, -1]] /= 2
            grid = new
        return total

    assert boundaries.crossing(2.5).power[0] == approx((4 * power(801) - power(401)) / 3, abs=1e-6)


@pytest.mark.parametrize("binding", [False, True])
@pytest.mark.parametrize("futility", FUTILITY, ids=repr)
@pytest.mark.parametrize("efficacy", EFFICACY + AS_WRITTEN, ids=repr)
def test_every_pair_of_rules_has_its_power_and_alpha(efficacy, futility, binding):
    design = solve_design(StoppingRule([0.3, 0.65, 1], efficacy, futility, binding=binding, beta=0.15), 0.3, power=0.85)
    assert design.power == approx(0.85, abs=1e-7)
    if efficacy in EFFICACY:
        assert design.alpha == approx(0.025, abs=1e-7)
    held = design.at_looks([0.3, 0.65, 1], final=True)
    assert held.efficacy == approx(design.boundaries.efficacy, abs=1e-5)
    assert held.futility == approx(design.boundaries.futility, abs=1e-5)


@pytest.mark.parametrize("sides", [1, 2])
@pytest.mark.parametrize("effect", [-0.2, 0, 0.3])
def test_operating_characteristics_against_simulation(sides, effect):
    design = solve_design(StoppingRule(FIFTHS, Spending("pocock"), Unified(0.8, at=[3, 4]), 0.05, sides, True), 0.3)
    look, _, wins = simulate(design.boundaries, effect * np.sqrt(design.information))
    ours = design.crossing(effect)
    assert ours.power[0] == approx(wins.mean(), abs=0.003)
    assert ours.stopping[0] == approx(np.bincount(look, minlength=5) / len(look), abs=0.004)


def test_bayesian_and_conditional_rules_stop_at_their_stated_chance():
    def first_look(rule):
        design = solve_design(StoppingRule([0.4, 1], futility=rule), 0.3, information=100)
        z = design.boundaries.futility[0]
        return z, PRIOR.update(z / np.sqrt(40), 1 / np.sqrt(40))

    def final_success(z, effect):
        return stats.norm.sf(stats.norm.isf(0.025) * 10, z * np.sqrt(40) + 60 * effect, np.sqrt(60))

    assert first_look(PosteriorProbability(0.2, PRIOR))[1].above(0) == approx(0.2)
    assert final_success(first_look(ConditionalPower(0.2))[0], 0.3) == approx(0.2)
    z, posterior = first_look(PredictiveProbability(0.2, PRIOR))
    assert integrate.quad(lambda effect: posterior.density(effect)[0] * final_success(z, effect), -2, 2)[0] == approx(
        0.2
    )


@pytest.mark.parametrize(
    ("alpha", "printed"),
    [
        (0.05, [0, 0.16, 0.22, 0.25, 0.27, 0.29, 0.30, 0.32, 0.33, 0.33]),
        (0.01, [0, 0.11, 0.15, 0.17, 0.18, 0.20, 0.21, 0.22, 0.22, 0.23]),
    ],
)
def test_spiegelhalter_table_4(alpha, printed):
    rules = [StoppingRule(np.arange(1, looks + 1) / looks, alpha=alpha, sides=2) for looks in range(1, 11)]
    thousandths = [round(1000 * calibrate_handicap(rule, 1 - alpha / 2)) for rule in rules]
    # The paper rounded twice: eight looks need 0.3149, printed as 0.32.
    assert [(value + 5) // 10 / 100 for value in thousandths] == printed


schedules = st.lists(st.integers(1, 99), min_size=1, max_size=7, unique=True).map(
    lambda sizes: [size / 100 for size in sorted(sizes)]
)


@given(schedules, st.sampled_from(EFFICACY[:5]), st.sampled_from([1, 2]), st.floats(1.0, 1.3))
def test_the_error_spent_sums_to_alpha(fractions, rule, sides, last):
    design = solve_design(StoppingRule([0.3, 0.65, 1], rule, alpha=0.04, sides=sides), 0.3)
    crossing = design.at_looks([*fractions, last], final=True).crossing(0)
    assert crossing.efficacy.sum() + crossing.harm.sum() == approx(0.04, abs=1e-8)


@given(schedules, st.sampled_from(EFFICACY[:5] + AS_WRITTEN), st.sampled_from(FUTILITY), st.booleans())
def test_a_later_look_never_moves_an_earlier_boundary(fractions, efficacy, futility, binding):
    design = solve_design(StoppingRule([0.3, 0.65, 1], efficacy, futility, binding=binding), 0.3)
    before, after = design.at_looks(fractions), design.at_looks([*fractions, 1.05], final=True)
    assert after.efficacy[:-1] == approx(before.efficacy, abs=1e-7)
    assert after.futility[:-1] == approx(before.futility, abs=1e-7)


def test_conditional_power_allows_for_the_looks_to_come():
    design = solve_design(StoppingRule(FIFTHS, Spending("pocock"), Spending(), binding=True), 0.3)
    course = design.with_looks_to_come([0.22, 0.38])
    assert course.fractions == approx([0.22, 0.38, 0.6, 0.8, 1])
    wins = simulate(course, 2.0, start=(0.38, 1.4), skip=2)[2]
    assert conditional_power(course, 1, 1.4, 2.0)[0] == approx(wins.mean(), abs=0.004)


def test_adjusted_inference_against_simulation():
    boundaries = solve_design(StoppingRule(FIFTHS, Spending("pocock"), Spending(), binding=True), 0.3).at_looks(
        FIFTHS[:3]
    )
    found = adjusted_inference(boundaries, 2.6, 60)
    for effect, chance in (
        (0, found.p_one_sided),
        (found.interval[0], 0.025),
        (found.median_unbiased, 0.5),
        (found.interval[1], 0.975),
    ):
        look, z, wins = simulate(boundaries, effect * 10)
        assert np.where(look < 2, wins, z >= 2.6).mean() == approx(
            chance, abs=4 * np.sqrt(chance * (1 - chance) / len(z))
        )


def test_looks_with_no_new_information():
    held = solve_design(StoppingRule([0.5, 1], Spending()), 0.3).at_looks([0, 0.5, 0.5])
    assert held.efficacy == approx([np.inf, 2.9626, 2.9626], abs=0.005)


def test_an_impossible_design_says_what_to_change():
    with pytest.raises(DesignError, match=r"meet at look 1.*less eager"):
        solve_design(StoppingRule([0.5, 1], Fixed([2.5, 2]), Fixed([2.6])), 0.3)
    with pytest.raises(DesignError, match="between alpha and 1"):
        solve_design(StoppingRule(), 0.3, power=0.01)


@pytest.mark.parametrize("reach", [0.01, 0.6, 4])
def test_a_long_run_of_effects_agrees_with_short_ones(reach):
    design = solve_design(StoppingRule([0.05, 0.5, 0.99, 1], Spending(), Spending("pocock")), information=100)
    effects = np.linspace(-reach, reach, 1501)
    many, few = design.crossing(effects), design.crossing(effects[::100])
    assert many.stopping[::100] == approx(few.stopping, abs=1e-12)


@pytest.mark.parametrize("futility", [None, Spending()])
def test_solved_boundaries_are_their_four_arrays_and_no_more(futility):
    solved = solve_design(StoppingRule((0.2, 0.5, 0.7, 1), Spending(), futility, binding=True), 0.3).boundaries
    assert list(vars(solved)) == list(asdict(solved)) == ["fractions", "efficacy", "futility", "harm"]
    plain = replace(solved)
    assert pickle.dumps(solved) == pickle.dumps(plain)
    # The solver's own recursion is used again, but never for drifts or boundaries that it was not made for.
    for shift in (0.0, -0.5):
        solved.efficacy[1] += shift
        for drifts in (0.0, 3.0, [-9.0, 12.0]):
            np.testing.assert_equal(vars(solved.crossing(drifts)), vars(plain.crossing(drifts)))
