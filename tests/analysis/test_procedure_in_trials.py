"""A trial's verdicts agree with its boundaries, whatever is absent, late, dropped or finished."""

import math

import numpy as np
import pytest
from pytest import approx
from support import BASE, write_trial

from reportgen import InputError, analyse

SPENDING = {"rule": "spending", "function": "obrien_fleming"}
DESIGN = {"size": 400, "timing": [0.4, 0.7, 1], "efficacy": SPENDING}
HOLM = {"multiplicity": {"procedure": "holm", "hypotheses": ["primary", "other"]}}


def result(z, size):
    return {"estimate": math.exp(-2 * z / math.sqrt(size)), "size": size}


def two_endpoints(folder, looks, design=DESIGN | HOLM, **own):
    other = {"name": "Other", "measure": "hazard_ratio", "benefit": "lower", "design": own}
    return analyse(write_trial(folder, design=design, endpoints={"other": other}, looks=looks)).comparisons


def bounds(comparison):
    return comparison.monitoring.boundaries.efficacy.tolist()


@pytest.mark.parametrize(
    ("efficacy", "sides"),
    [(SPENDING, 2), ({"rule": "unified", "shape": 1}, 1), ({"rule": "haybittle_peto", "z": 2.1}, 1)],
)
def test_a_hypothesis_is_rejected_just_when_it_has_crossed(tmp_path, efficacy, sides):
    design, seen = DESIGN | HOLM | {"efficacy": efficacy, "alpha": 0.025 * sides, "sides": sides}, set()
    for z in [*np.random.default_rng(2).uniform(1.6, 3.1, (3, 4)).tolist(), [2.15, 0, 0, -4]]:
        looks = [
            result(z[0], 170) | {"endpoints": {"other": result(z[1], 90)}},
            result(z[2], 300) | {"endpoints": {"other": result(z[3], 210) | {"final": True}}},
        ]
        for each in two_endpoints(tmp_path, looks, design, size=200):
            crossed = any(each.monitoring.crossed(look) == "efficacy" for look in each.looks)
            assert crossed == each.verdict.rejected == (each.verdict.adjusted_p <= 0.025)
            seen.add(crossed)
    assert seen == {True, False}


def test_an_endpoint_that_has_finished_is_rejected_when_alpha_reaches_it(tmp_path):
    looks = [result(1, 160) | {"endpoints": {"other": result(2.1, 200) | {"final": True}}}, result(4, 280)]
    assert not two_endpoints(tmp_path, looks[:1], size=200)[1].verdict.rejected
    other = two_endpoints(tmp_path, looks, size=200)[1]
    assert (other.verdict.rejected_at, other.verdict.alpha, *bounds(other)) == approx((2, 0.025, 1.959964))


def test_nothing_is_spent_before_the_endpoint_spent_with_has_a_look(tmp_path):
    looks = [{"endpoints": {"primary": {"skip": True}, "other": result(3.5, 180)}}]
    other = two_endpoints(tmp_path, looks, size=200, spend_with="primary")[1]
    assert (other.verdict.rejected, bounds(other)) == (False, [math.inf])


def test_borrowed_timing_leaves_earlier_boundaries_alone(tmp_path):
    looks = [
        result(1, size) | {"endpoints": {"other": result(1, own)}} for size, own in ((160, 30), (280, 90), (360, 99))
    ]
    assert bounds(two_endpoints(tmp_path, looks)[1])[:2] == approx(bounds(two_endpoints(tmp_path, looks[:2])[1]))


def test_a_monitored_hypothesis_needs_the_size_of_each_look(tmp_path):
    other = {"name": "Score", "measure": "mean_difference", "benefit": "higher"}
    looks = [result(1, 160) | {"endpoints": {"other": {"estimate": 3, "se": 1}}}]
    with pytest.raises(InputError, match="boundaries of other are set by each look's 'size'"):
        analyse(write_trial(tmp_path, design=DESIGN | HOLM, endpoints={"other": other}, looks=looks))


def under_dunnett(folder, looks):
    identity = {key: value for key, value in BASE["trial"].items() if key != "treatment"}
    trial = identity | {"treatments": {"a": "First", "b": "Second", "c": "Third"}}
    design = DESIGN | {"multiplicity": {"procedure": "dunnett"}}
    return analyse(write_trial(folder, trial=BASE | {"trial": trial}, design=design, looks=looks)).comparisons


def test_late_and_dropped_arms_meet_the_same_boundary_as_the_rest(tmp_path):
    looks = [
        {"treatments": {"a": result(1, 200), "b": result(0, 190)}, "dropped": ["b"]},
        {"treatments": {"a": result(2, 320), "c": result(1, 280)}},
        {"treatments": {"a": result(2.5, 400), "b": result(3, 220), "c": result(2.3, 390)}, "final": True},
    ]
    first, dropped, late = arms = under_dunnett(tmp_path, looks)
    assert first.monitoring.fractions == approx([190 / 400, 280 / 400, 390 / 400])
    assert [*bounds(dropped), *bounds(late)] == approx(bounds(first), abs=1e-5)
    assert [arm.verdict.rejected_at for arm in arms] == [3, None, None]
    for verdict in (arm.verdict for arm in arms):
        assert verdict.rejected == (verdict.adjusted_p <= 0.025) == (verdict.sequential_p <= verdict.alpha)
