"""The repeated interval that a report gives never contradicts its boundary."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from support import BASE, results_json, write_trial

import reportgen
from reportgen.stats.sequential import repeated_interval

DESIGN = {"alpha": 0.05, "sides": 2, "size": 100, "timing": [0.5, 1]}
DESIGN |= {"efficacy": {"rule": "spending", "function": "obrien_fleming"}}


def verdict(low, high):
    return "efficacy" if low >= 0 else "harm" if high <= 0 else None


@given(
    sizes=st.lists(st.integers(10, 99), min_size=1, max_size=7, unique=True).map(sorted),
    z=st.floats(-6, 6),
    benefit=st.sampled_from(["lower", "higher"]),
)
def test_from_estimates_at_any_looks(tmp_path_factory, sizes, z, benefit):
    se = 2 / np.sqrt(sizes[-1])
    ratio = float(np.exp(z * se if benefit == "higher" else -z * se))
    looks = [*({"estimate": 1, "size": size} for size in sizes[:-1]), {"estimate": ratio, "size": sizes[-1]}]
    endpoint = BASE["endpoint"] | {"benefit": benefit}
    analysis = reportgen.analyse(
        write_trial(tmp_path_factory.mktemp("t"), endpoint=endpoint, design=DESIGN, looks=looks)
    )
    monitoring, now = analysis.monitoring, analysis.now
    interval, bound = monitoring.repeated_interval(now), monitoring.bound(now, "efficacy")
    assert interval == approx(((z - bound) * se, (z + bound) * se))
    assert repeated_interval(z, se**-2, bound) == approx(interval)
    assert monitoring.crossed(now) == verdict(*interval)


@pytest.mark.parametrize(
    ("measure", "benefit", "null"),
    [
        ("risk_difference", "lower", 0),
        ("risk_difference", "higher", -0.1),
        ("risk_ratio", "lower", 1.2),
        ("odds_ratio", "higher", 1),
    ],
)
def test_from_every_count_of_events(tmp_path, measure, benefit, null):
    """Here the test is a score test, so an interval from the standard error would disagree near the boundary."""
    endpoint, seen = BASE["endpoint"] | {"measure": measure, "benefit": benefit}, set()
    for events in range(31):
        looks = [{"control": {"events": 14, "n": 30}, "treatment": {"events": events, "n": 30}}]
        trial = write_trial(tmp_path, endpoint=endpoint, design=DESIGN | {"null_value": null}, looks=looks)
        analysis = reportgen.analyse(trial)
        crossed = analysis.monitoring.crossed(analysis.now)
        interval = analysis.monitoring.repeated_interval(analysis.now)
        assert crossed == verdict(*interval), events
        seen.add(crossed)
        if events == 10:
            printed = results_json("interim", trial)["results"]["repeated_ci"]
            effects = np.array(interval) if benefit == "higher" else -np.array(interval[::-1])
            assert printed == approx(null * np.exp(effects) if "ratio" in measure else null + effects)
    assert seen == {"efficacy", "harm", None}
