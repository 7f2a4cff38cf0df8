"""Rules and assurance on the range of equivalence, and outside evidence for any comparison."""

import numpy as np
import pytest
from scipy.stats import beta, norm
from support import schema_faults, text_of, undrawn, write_trial

import reportgen
from reportgen.errors import InputError

DEATH = {"name": "Death", "measure": "hazard_ratio", "benefit": "lower"}
PRIOR = {"family": "normal", "centre": 1, "size": 100}
RULE = {"rule": "posterior", "probability": 0.95, "beyond": 0.9, "prior": PRIOR}


def test_a_rule_beyond_the_range_and_the_chance_of_clearing_it(tmp_path):
    beliefs = {"equivalence": [0.9, 1], "priors": {"keen": PRIOR | {"centre": 0.7}}}
    design = {"sizes": [200, 400], "efficacy": RULE}
    document = undrawn("design", write_trial(tmp_path, endpoint=DEATH, design=design, looks=[], interpretation=beliefs))
    assert not schema_faults(document.values)
    for events, boundary in zip((200, 400), document.values["design"]["boundaries"], strict=True):
        mean = boundary["efficacy_z"] * 2 * np.sqrt(events) / (events + 100)
        assert norm.sf(-np.log(0.9), mean, 2 / np.sqrt(events + 100)) == pytest.approx(0.95)
    clears = norm.cdf(np.log(0.9) - norm.ppf(0.975) * 0.1, np.log(0.7), np.hypot(0.2, 0.1))
    assert document.values["interpretation"]["priors"]["keen"]["p_clears_range"] == pytest.approx(clears)
    assert "chance of an effect better than 0.9" in text_of(document)


def test_a_single_arm_must_beat_the_stated_rate(tmp_path):
    rule = RULE | {"beyond": 0.3, "prior": {"family": "beta", "a": 1, "b": 1}}
    path = write_trial(
        tmp_path,
        {"format": 1, "trial": {"id": "t", "title": "A trial", "treatment": "New"}},
        endpoint={"name": "Response", "measure": "proportion", "benefit": "higher"},
        design={"null_value": 0.2, "sizes": [20, 40], "efficacy": rule},
        looks=[{"treatment": {"events": 5, "n": 20}}],
    )
    least = [next(k for k in range(n) if beta.sf(0.3, 1 + k, 1 + n - k) > 0.95) for n in (20, 40)]
    assert list(reportgen.analyse(path).plan.counts.planned.efficacy) == least


@pytest.mark.parametrize(("beyond", "cause"), [(1.2, "at least as good as the null"), (-0.1, "above 0")])
def test_an_effect_that_cannot_be_beaten_is_refused(tmp_path, beyond, cause):
    design = {"sizes": [200, 400], "efficacy": RULE | {"beyond": beyond}}
    with pytest.raises(InputError, match=cause):
        reportgen.analyse(write_trial(tmp_path, endpoint=DEATH, design=design, looks=[]))


def several(tmp_path, arm):
    result = {"treatments": {key: {"estimate": 0.8, "se": 0.2} for key in ("low", "high")}}
    stroke = {
        "priors": {"flat": {"family": "reference"}, "doubter": {"family": "normal", "centre": 1, "sd": 0.3}},
        "external": {"Registry": {"estimate": 0.5, "se": 0.12, "bias_sd": 0.16, "from_look": 1, "arm": arm}},
        "contamination": {"prior": "doubter", "weights": [0.1]},
        "partition": {"null_probability": 0.25, "reject_below": 0.1},
    }
    identity = {"id": "t", "title": "A trial", "control": "Old", "treatments": {"low": "Low", "high": "High"}}
    return write_trial(
        tmp_path,
        {"format": 1, "trial": identity},
        endpoint=DEATH,
        endpoints={"stroke": DEATH | {"name": "Stroke", "role": "secondary"}},
        looks=[{"final": True, **result, "endpoints": {"stroke": result}}],
        interpretation={"endpoints": {"stroke": stroke}},
    )


def test_a_doubtful_study_enters_only_its_own_comparison(tmp_path):
    document = undrawn("final", several(tmp_path, "high"))
    assert not schema_faults(document.values)
    found = document.values["interpretation"]["comparisons"]
    assert found["stroke"]["high"]["priors"]["flat"]["median"] == pytest.approx(np.sqrt(0.8 * 0.5))
    assert found["stroke"]["low"]["priors"]["flat"]["median"] == pytest.approx(0.8)
    assert found["primary"]["high"]["outside_evidence"] == []
    assert {"partition", "contamination"} <= found["stroke"]["low"].keys() - found["primary"]["low"].keys()
    text = text_of(document)
    assert "widened for possible bias" in text
    assert text.count("replaced by any opinion at all") == text.count("The priors that could reject") == 2


def test_a_study_of_an_unknown_arm_is_refused(tmp_path):
    with pytest.raises(InputError, match="hihg"):
        undrawn("final", several(tmp_path, "hihg"))
