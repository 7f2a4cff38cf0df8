"""An analysis outside a report: the tidy frame, and what Jupyter shows."""

import math

import pytest
from support import PARAMS, results_json, write_trial

from reportgen import analyse
from reportgen.sections import load_open

CGD = PARAMS / "cgd.yaml"


def _two_endpoints(**names):
    """Relapse has no alpha until death is rejected, at look 2; then its data of look 1 are enough."""
    return {
        "format": 1,
        "trial": {"id": "two", "control": "Placebo", "treatment": "Drug"} | names,
        "endpoint": {"name": "Death", "measure": "hazard_ratio", "benefit": "lower"},
        "endpoints": {
            "relapse": {"name": "Relapse", "measure": "hazard_ratio", "benefit": "lower", "design": {"size": 300}}
        },
        "design": {
            "sizes": [100, 200, 300],
            "efficacy": {"rule": "spending", "function": "pocock"},
            "multiplicity": {"procedure": "fixed_sequence", "hypotheses": ["primary", "relapse"]},
        },
        "looks": [
            {"estimate": 0.9, "size": 100, "endpoints": {"relapse": {"estimate": 0.4, "size": 100}}},
            {"estimate": 0.5, "size": 200, "endpoints": {"relapse": {"skip": True}}},
        ],
    }


@pytest.mark.parametrize("name", ["cgd", "graph"])
def test_each_row_is_as_that_looks_own_report_gave_it(name):
    frame = analyse(PARAMS / f"{name}.yaml", 2).results()
    for look in (1, 2):
        results = results_json("interim", PARAMS / f"{name}.yaml", look=look)["results"]
        listed = results.get("comparisons", {"primary": {"treatment": results}})
        rows = frame[frame.look == look]
        assert list(zip(rows.endpoint, rows.arm, strict=True)) == [(key, arm) for key in listed for arm in listed[key]]
        for row in rows.fillna({"boundary": ""}).itertuples():
            own = listed[row.endpoint][row.arm]
            assert (row.claim, row.boundary or None) == (own["standing"]["claim"], own["standing"]["boundary"])
            if own.get("look", look) == look:
                expected = [own["estimate"], *own["model_ci"], own["size"], own["z"], own["p"]]
                assert [row.estimate, row.lower, row.upper, row.size, row.z, row.p] == expected


def test_alpha_that_came_later_does_not_change_an_earlier_claim(tmp_path):
    frame = analyse(write_trial(tmp_path, _two_endpoints())).results()
    assert frame.claim.tolist() == ["open", "shown", "not_tested", "shown"]
    assert frame.estimate.tolist()[:3] == [0.9, 0.5, 0.4]
    assert frame.claim_look[3] == 1
    assert math.isnan(frame.estimate[3])
    assert frame.upper[1] == pytest.approx(0.5 * math.exp(1.959964 * 2 / 200**0.5))


def test_jupyter_shows_the_natural_scale_and_a_log_shows_no_result():
    analysis = analyse(CGD, 2)
    ratio = f"{math.exp(-analysis.now.estimate):.3f}"
    assert all(text in analysis._repr_html_() for text in ("CONFIDENTIAL", ratio, "benefit: shown", "efficacy"))
    assert ratio not in repr(analysis)
    pooled = load_open(CGD)._repr_html_()
    assert "nothing that compares the arms" in pooled
    assert not any(text in pooled for text in ("CONFIDENTIAL", ratio, "shown"))


def test_a_users_words_stay_text_in_jupyter(tmp_path):
    shown = analyse(write_trial(tmp_path, _two_endpoints(treatment="<b>A & B</b>")))._repr_html_()
    assert "&lt;b&gt;A &amp; B&lt;/b&gt;" in shown
    assert "<b>" not in shown
