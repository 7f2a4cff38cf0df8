"""Benefit and harm together, against draws from the posterior."""

import numpy as np
import pytest
from support import schema_faults, text_of, undrawn, write_trial

from reportgen.stats.bayes import influence_on_risk

STROKE = {"name": "Stroke", "measure": "risk_ratio", "benefit": "lower"}
BLEEDING = STROKE | {"name": "Bleeding", "role": "safety"}


def pair_of(tmp_path, **blocks):
    document = undrawn("final", write_trial(tmp_path, design={}, **blocks))
    assert not schema_faults(document.values)
    (pair,) = document.values["interpretation"]["benefit_and_harm"]
    return pair, text_of(document)


def arms(treated, controls):
    return {"treatment": {"events": treated, "n": 200}, "control": {"events": controls, "n": 200}}


@pytest.mark.parametrize(("benefit", "sign"), [("lower", 1), ("higher", -1)])
def test_summaries_are_taken_as_uncorrelated(tmp_path, benefit, sign):
    look = {"final": True, **arms(20, 32), "endpoints": {"bleeding": arms(6, 0)}}
    endpoint = STROKE | {"benefit": benefit}
    pair, text = pair_of(tmp_path, endpoint=endpoint, endpoints={"bleeding": BLEEDING}, looks=[look])
    events = np.array([20, 32, 6, 0])
    risks = np.random.default_rng(1).beta(events + 0.5, 200.5 - events, (100_000, 4)).T
    for each in pair["rates"]:
        drawn = np.mean(sign * (risks[1] - risks[0]) > each["rate"] * (risks[2] - risks[3]))
        assert each["p_net_benefit"] == pytest.approx(drawn, abs=0.005)
    assert pair["correlation"] is None
    assert "taken as uncorrelated" in text


def test_patients_give_the_correlation(tmp_path):
    cells = {"New": [150, 20, 5, 25], "Old": [145, 5, 30, 20]}  # neither, bleeding alone, stroke alone, both
    rows = [f"{arm},{cell // 2},{cell % 2}" for arm in cells for cell in np.repeat(range(4), cells[arm])]
    (tmp_path / "p.csv").write_text("id,arm,stroke,bled\n" + "".join(f"{n},{row}\n" for n, row in enumerate(rows)))
    subjects = {"file": "p.csv", "id": "id", "arm": "arm", "arms": {"control": "Old", "treatment": "New"}}
    pair, text = pair_of(
        tmp_path,
        endpoint=STROKE,
        endpoints={"bleeding": BLEEDING | {"outcome": {"status": "bled", "event": 1, "no_event": 0}}},
        data={"subjects": subjects, "outcome": {"status": "stroke", "event": 1, "no_event": 0}},
        looks=[{"final": True}],
    )
    rng = np.random.default_rng(1)
    excess = np.subtract(*(rng.dirichlet(np.array(counts) + 0.25, 100_000) for counts in cells.values()))
    prevented, caused = -excess[:, 2] - excess[:, 3], excess[:, 1] + excess[:, 3]
    assert pair["correlation"] == pytest.approx(np.corrcoef(prevented, caused)[0, 1], abs=0.01)
    for each in pair["rates"]:
        assert each["p_net_benefit"] == pytest.approx(np.mean(prevented > each["rate"] * caused), abs=0.005)
    assert "uncorrelated" not in text


def test_influences_give_greenwoods_variance():
    parts = influence_on_risk(np.array([1.0, 2, 3, 3, 4, 6]), np.array([1, 0, 1, 1, 0, 1]) == 1, 5)
    assert parts @ parts == pytest.approx((5 / 6 * 2 / 4) ** 2 * (1 / (6 * 5) + 2 / (4 * 2)))
