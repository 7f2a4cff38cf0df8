"""What must hold of every measure, with and without strata, covariates and a margin, from patients and summaries."""

import math
from itertools import product

import numpy as np
import pandas
import pytest
from pytest import approx
from support import write_trial

from reportgen import analyse

RATIOS = ("hazard_ratio", "rate_ratio", "odds_ratio", "risk_ratio", "common_odds_ratio")
BINARY = {"status": "y", "event": 1, "no_event": 0}
COLUMNS = {
    "hazard_ratio": {"time": "time", "status": "y", "event": 1, "censored": 0},
    "rate_ratio": {"count": "y", "exposure": "time"},
    "mean_difference": {"value": "y"},
    "common_odds_ratio": {"value": "y"},
    **dict.fromkeys(("odds_ratio", "risk_ratio", "risk_difference"), BINARY),
}
MODELS = {
    "summaries": None,
    "plain": {},
    "strata": {"strata": ["site"]},
    "covariates": {"adjust_for": ["age"]},
    "both": {"strata": ["site"], "adjust_for": ["age"]},
}
# Patients an arm, and the risk on control and on treatment: ordinary, huge, tiny, rare, harmful and near-certain.
TRIALS = [(60, 0.4, 0.3), (80, 0.7, 0.02), (6, 0.6, 0.3), (50, 0.08, 0.0), (40, 0.1, 0.6), (20, 1.0, 0.9)]

# An ordinal statistic refits its model at each effect, so it is tried only at its simplest and its fullest.
KINDS = [
    kind
    for kind in product(COLUMNS, MODELS, (False, True))
    if kind[0] != "common_odds_ratio" or kind[1:] in (("summaries", False), ("both", True))
]
every_kind = pytest.mark.parametrize(("measure", "model", "margin"), KINDS)


def patients(measure, seed):
    rng, (size, *risks) = np.random.default_rng(seed), TRIALS[seed % len(TRIALS)]
    risk = np.repeat(risks, size)
    frame = pandas.DataFrame({"arm": np.repeat(["C", "T"], size), "site": np.tile(["a", "b"], size)})
    frame["age"], frame["time"] = rng.normal(60, 10, 2 * size).round(), rng.uniform(1, 2, 2 * size)
    if measure == "mean_difference":
        return frame.assign(y=rng.normal(3 * risk, 1))
    if measure == "common_odds_ratio":
        return frame.assign(y=rng.binomial(3, risk))
    if measure == "rate_ratio":
        return frame.assign(y=rng.poisson(risk * rng.gamma(2, 1, 2 * size)))
    return frame.assign(y=(rng.random(2 * size) < risk).astype(int))


def summary(measure, arm):
    if measure == "common_odds_ratio":
        return {"counts": np.bincount(arm.y, minlength=4).tolist()}
    if measure == "mean_difference":
        return {"mean": arm.y.mean(), "sd": arm.y.std(), "n": len(arm)}
    exposure = {"exposure": arm.time.sum()} if "time" in COLUMNS[measure].values() else {}
    return {"events": int(arm.y.sum()), "n": len(arm), **exposure}


def analysed(folder, frame, measure, model, margin, swapped=False, **endpoint):
    """One look, a little past half way, of a trial in which a lower value is better."""
    control, treatment = "TC" if swapped else "CT"
    size = len(frame) if measure not in RATIOS[:2] else max(int(frame.y.sum()), 1)
    design = {"size": math.ceil(1.6 * size), "timing": [0.5, 1], "efficacy": {"rule": "spending", "function": "pocock"}}
    if margin:
        null = 1.5 if measure in RATIOS else 0.15
        design["null_value"] = mirrored(measure, null) if swapped else null
    blocks = {"endpoint": {"name": "E", "measure": measure, "benefit": "higher" if swapped else "lower", **endpoint}}
    if measure == "common_odds_ratio":
        blocks["endpoint"]["levels"] = [0, 1, 2, 3]
    if MODELS[model] is None:
        arms = {"control": control, "treatment": treatment}
        blocks["looks"] = [{key: summary(measure, frame[frame.arm == arm]) for key, arm in arms.items()}]
    else:
        frame.reset_index(drop=True).to_csv(folder / "data.csv", index_label="id")
        subjects = {"file": "data.csv", "id": "id", "arm": "arm", "arms": {"control": control, "treatment": treatment}}
        blocks |= {"looks": [{}], "data": {"subjects": subjects, "outcome": COLUMNS[measure] | MODELS[model]}}
    return analyse(write_trial(folder, design=design, **blocks))


def mirrored(measure, value):
    return 1 / value if measure in RATIOS else -value


def effects(analysis):
    """All on the internal scale, where the mirror image of a trial is the trial itself."""
    look, monitor = analysis.now, analysis.monitoring
    adjusted = monitor.adjusted and [monitor.adjusted.median_unbiased, *monitor.adjusted.interval]
    found = [look.z, look.estimate, look.se, *(look.interval or ()), *(monitor.repeated_interval(look) or ())]
    return np.array([*found, *(adjusted or ())], dtype=float).clip(-15, 15)


@pytest.mark.slow
@every_kind
def test_intervals_hold_their_estimates_and_agree_with_the_test(tmp_path, measure, model, margin):
    tested = 0
    for seed in range(len(TRIALS)):
        analysis = analysed(tmp_path, patients(measure, seed), measure, model, margin)
        look, monitor = analysis.now, analysis.monitoring
        if look.z is None:
            continue
        tested += 1
        repeated, adjusted, trend = monitor.repeated_interval(look), monitor.adjusted, monitor.assumed_effects["trend"]
        own = look.estimate if look.unadjusted is None else look.unadjusted
        assert (repeated[0] > 0) == (monitor.crossed(look) == "efficacy"), seed
        assert (adjusted.interval[0] > 0) == (adjusted.p_one_sided < 0.025), seed
        low, high = look.centre_interval
        assert (low > 0, high < 0) == (look.p_one_sided < 0.025, look.z < 0 and look.p < 0.05), seed
        pairs = [(look.centre, (low, high)), (look.estimate, look.model_interval), (own, repeated), (trend, repeated)]
        pairs += [(own, adjusted.interval), (adjusted.median_unbiased, adjusted.interval)]
        assert [pair for pair in pairs if None not in pair and not pair[1][0] <= pair[0] <= pair[1][1]] == [], seed
        assert repeated[0] < repeated[1] and np.sign(trend) == np.sign(look.z), seed
    assert tested >= 5


@pytest.mark.slow
@every_kind
def test_swapping_the_arms_mirrors_everything(tmp_path, measure, model, margin):
    for seed in (7, 8, 9):
        frame = patients(measure, seed)
        one, other = (effects(analysed(tmp_path, frame, measure, model, margin, swapped)) for swapped in (False, True))
        assert one == approx(other, abs=1e-6, nan_ok=True), seed


def with_an_event_moved(frame, measure):
    """From the treated patient who fared worst to the control in that stratum who fared best."""
    frame, treated = frame.copy(), frame.arm == "T"
    if measure == "mean_difference":
        return frame.assign(y=frame.y - 0.1 * treated)
    if measure == "common_odds_ratio":
        # A move that keeps the totals at each level: the worst treated patient and the best control change places.
        worst = frame.y[treated].idxmax()
        pair = [worst, frame.y[~treated & (frame.site == frame.site[worst])].idxmin()]
        if frame.y[pair[0]] <= frame.y[pair[1]]:
            return None
        frame.loc[pair, "y"] = frame.y[pair[::-1]].to_numpy()
        return frame
    ranked = frame.sort_values(["y", "time"], ascending=[False, True])
    giver = ranked.index[ranked.arm == "T"][0]
    taker = ranked.index[(ranked.arm == "C") & (ranked.site == frame.site[giver])][-1]
    if frame.y[giver] == 0 or frame.y[taker] > 0:
        return None
    frame.loc[[giver, taker], "y"] += [-1, 1]
    if measure == "hazard_ratio":
        frame.loc[[giver, taker], "time"] = frame.time[[taker, giver]].to_numpy()
    return frame


@pytest.mark.slow
@every_kind
def test_moving_an_event_to_control_never_weakens_the_evidence(tmp_path, measure, model, margin):
    moves = 0
    for seed in (12, 13, 14):
        frame, path = patients(measure, seed), []
        while frame is not None and len(path) < 4:
            path.append(analysed(tmp_path, frame, measure, model, margin).now.z)
            frame = with_an_event_moved(frame, measure)
        assert path == sorted(path), seed
        moves += len(path) - 1
    assert moves >= 3


@pytest.mark.slow
@pytest.mark.parametrize(("measure", "margin"), list(product(COLUMNS, (False, True))))
def test_strata_that_are_copies_change_almost_nothing(tmp_path, measure, margin):
    for seed in (18, 19, 21, 22):
        frame = patients(measure, seed)
        copies = pandas.concat([frame.assign(site="a"), frame.assign(site="b")])
        plain, stratified = (
            effects(analysed(tmp_path, copies, measure, model, margin)) for model in ("plain", "strata")
        )
        assert stratified == approx(plain, rel=0.04, abs=0.02, nan_ok=True), seed


@pytest.mark.parametrize(("model", "margin"), [("plain", False), ("both", True)])
def test_repeated_measures_mirror_and_agree_with_their_test(tmp_path, monkeypatch, model, margin):
    visits = {"file": "visits.csv", "model": "repeated_measures", "value": "y", "visit": "visit", "visits": [1, 2]}
    monkeypatch.setitem(COLUMNS, "mean_difference", visits)
    for seed in (0, 1, 2, 4):
        frame = patients("mean_difference", seed)
        first = frame.assign(visit=1, y=frame.y + np.random.default_rng(seed + 9).normal(size=len(frame)))
        pandas.concat([first, frame.assign(visit=2).drop(frame.index[::5])]).to_csv(
            tmp_path / "visits.csv", index_label="id"
        )
        one, other = (analysed(tmp_path, frame, "mean_difference", model, margin, swapped) for swapped in (False, True))
        assert effects(one) == approx(effects(other), abs=1e-6), seed
        look, repeated = one.now, one.monitoring.repeated_interval(one.now)
        assert (repeated[0] > 0) == (one.monitoring.crossed(look) == "efficacy"), seed
        assert (look.interval[0] > 0) == (look.p_one_sided < 0.025), seed
        assert repeated[0] < look.interval[0] < look.estimate < look.interval[1] < repeated[1], seed


@pytest.mark.parametrize("measure", ["rmst_difference", "survival_difference"])
@pytest.mark.parametrize(("model", "margin"), [("plain", False), ("strata", True)])
def test_a_measure_at_a_horizon_mirrors_and_agrees_with_its_test(tmp_path, monkeypatch, measure, model, margin):
    monkeypatch.setitem(COLUMNS, measure, COLUMNS["hazard_ratio"])
    for seed in (0, 1, 4, 5):
        frame = patients(measure, seed)
        one, other = (analysed(tmp_path, frame, measure, model, margin, swap, horizon=1.5) for swap in (False, True))
        assert effects(one) == approx(effects(other), abs=1e-6), seed
        look, repeated = one.now, one.monitoring.repeated_interval(one.now)
        assert (repeated[0] > 0) == (one.monitoring.crossed(look) == "efficacy"), seed
        assert (look.interval[0] > 0) == (look.p_one_sided < 0.025), seed
        assert repeated[0] < look.interval[0] < look.estimate < look.interval[1] < repeated[1], seed


@pytest.mark.parametrize(("model", "margin"), [("plain", False), ("both", True)])
def test_fine_gray_mirrors_and_agrees_with_its_test(tmp_path, monkeypatch, model, margin):
    monkeypatch.setitem(
        COLUMNS, "hazard_ratio", COLUMNS["hazard_ratio"] | {"status": "first", "competing": 2, "model": "fine_gray"}
    )
    for seed in range(len(TRIALS)):
        frame = patients("hazard_ratio", seed)
        frame["first"] = np.where((frame.y == 0) & (frame.index % 3 == 0), 2, frame.y)
        one, other = (analysed(tmp_path, frame, "hazard_ratio", model, margin, swapped) for swapped in (False, True))
        assert effects(one) == approx(effects(other), abs=1e-6, nan_ok=True), seed
        repeated = one.monitoring.repeated_interval(one.now)
        assert (repeated[0] > 0) == (one.monitoring.crossed(one.now) == "efficacy"), seed


@pytest.mark.parametrize("name", ["negative_binomial", "lwyy"])
@pytest.mark.parametrize(("model", "margin"), [("plain", False), ("both", True)])
def test_models_of_counts_mirror_and_agree_with_their_test(tmp_path, monkeypatch, name, model, margin):
    source = {"recurrences": {"file": "events.csv", "time": "at"}} if name == "lwyy" else {"count": "y"}
    monkeypatch.setitem(COLUMNS, "rate_ratio", {"model": name, "exposure": "time"} | source)
    for seed in (1, 2, 3):
        frame = patients("rate_ratio", seed)
        ends = frame.time.repeat(frame.y)
        (ends * np.random.default_rng(seed).random(len(ends))).rename("at").to_csv(
            tmp_path / "events.csv", index_label="id"
        )
        one, other = (analysed(tmp_path, frame, "rate_ratio", model, margin, swapped) for swapped in (False, True))
        assert effects(one) == approx(effects(other), abs=1e-6, nan_ok=True), seed
        look, repeated = one.now, one.monitoring.repeated_interval(one.now)
        assert (repeated[0] > 0) == (one.monitoring.crossed(look) == "efficacy"), seed
        assert not margin or (look.interval[0] > 0) == (look.p_one_sided < 0.025), seed
        assert look.centre is None or repeated[0] < look.centre < repeated[1], seed
