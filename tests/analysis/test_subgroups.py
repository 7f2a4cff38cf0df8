"""Stated cuts, the test for trend, and subgroups typed from a paper."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.stats import chi2, norm
from support import BASE, results_json, schema_faults, write_trial

from reportgen import analyse
from reportgen.errors import InputError

DEATH = {"name": "Death", "measure": "risk_difference", "benefit": "lower"}


def with_patients(folder, ages=("64", "65", "75", "90", ""), **subjects):
    events = (20, 18, 12, 9, 5)
    rows = [
        f"{place}-{arm}-{each},{arm},{age},{int(each < (events[place] if arm else 20))}"
        for place, age in enumerate(ages)
        for arm in (0, 1)
        for each in range(50)
    ]
    (folder / "p.csv").write_text("\n".join(["id,arm,age,died", *rows]))
    subjects |= {"file": "p.csv", "id": "id", "arm": "arm", "arms": {"control": 0, "treatment": 1}}
    data = {"subjects": {"subgroups": ["age"]} | subjects, "outcome": {"status": "died", "event": 1, "no_event": 0}}
    return write_trial(folder, endpoint=DEATH, data=data, looks=[{"final": True}])


def typed(folder, levels, **look):
    return write_trial(folder, looks=[{"estimate": 0.8, "se": 0.05, "final": True, "subgroups": {"F": levels}} | look])


def test_a_value_on_a_cut_goes_above_it_and_the_trend_leaves_out_the_unrecorded(tmp_path):
    found = analyse(with_patients(tmp_path, cuts={"AGE": [65, 75]})).first.subgroups["age"]
    sizes = {level.name: level.arms[0].n for level in found.levels}
    assert sizes == {"Under 65": 50, "65 to under 75": 50, "75 or over": 100, "Not recorded": 50}
    risks, n = np.array([0.4, 0.36, 0.21]), np.array([50, 50, 100])
    weights = n / (risks * (1 - risks) + 0.24)
    line = sm.WLS(risks - 0.4, sm.add_constant(np.arange(3)), weights).fit(cov_type="fixed scale")
    assert found.trend_p == pytest.approx(line.pvalues[1])


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"cuts": {"age": [75, 65]}}, "each above the one before"),
        ({"cuts": {"weight": [70]}}, "only a column in 'subgroups'"),
        ({"cuts": {"age": [70]}, "categorical": ["age"]}, "only a measurement"),
        ({"cuts": {"age": [70]}, "ages": ("young", "old")}, "number"),
    ],
)
def test_bad_cuts_are_refused(tmp_path, given, cause):
    with pytest.raises(InputError, match=cause):
        analyse(with_patients(tmp_path, **given))


def test_typed_subgroups_reach_the_report(tmp_path):
    path = typed(tmp_path, {"East": {"estimate": 0.7, "se": 0.06}, "West": {"estimate": 1.1, "ci": [0.9, 1.34]}})
    values = results_json("final", path)
    found, se = values["results"]["subgroups"]["F"], np.log(1.34 / 0.9) / 2 / norm.ppf(0.975)
    assert found["interaction_p"] == pytest.approx(chi2.sf(np.log(1.1 / 0.7) ** 2 / (0.06**2 + se**2), 1))
    assert found["levels"]["West"]["ci"] == pytest.approx([0.9, 1.34])
    assert found["trend_p"] is None and not schema_faults(values)


@pytest.mark.parametrize(
    ("names", "has_order"),
    [(("65-74", "≥75", "<65"), True), (("65 to 74", "75+", "Under 65"), True), (("Site 1", "Site 2", "Site 3"), False)],
)
def test_named_bands_are_put_in_order(tmp_path, names, has_order):
    levels = {name: {"estimate": np.exp(log), "se": 0.1} for name, log in zip(names, (-0.2, 0, -0.4), strict=True)}
    found = analyse(typed(tmp_path, levels)).first.subgroups["F"]
    assert found.trend_p == (pytest.approx(chi2.sf(8, 1)) if has_order else None)


def test_each_treatment_has_its_own_typed_subgroups(tmp_path):
    def counts(low, high, n):
        treatments = {"low": {"events": low, "n": n}, "high": {"events": high, "n": n}}
        return {"control": {"events": n // 2, "n": n}, "treatments": treatments}

    look = counts(90, 70, 200) | {"subgroups": {"Sex": {"F": counts(40, 30, 100), "M": counts(50, 40, 100)}}}
    trial = {"id": "t", "control": "Old", "treatments": {"low": {"name": "Low"}, "high": {"name": "High"}}}
    _, high = analyse(write_trial(tmp_path, BASE | {"trial": trial}, endpoint=DEATH, looks=[look])).comparisons
    assert [level.estimate for level in high.subgroups["Sex"].levels] == pytest.approx([0.2, 0.1])


@pytest.mark.parametrize(
    ("second", "look", "cause"),
    [
        (None, {}, "two levels"),
        ({"se": 0.1}, {}, "give an 'estimate'"),
        ({"estimate": 0.9}, {}, "needs 'se'"),
        ({"estimate": 0.9, "ci": [1.0, 1.2]}, {}, "contains the estimate"),
        ({"estimate": 0.9, "size": 2500}, {"size": 2000}, "must not overlap"),
    ],
)
def test_bad_typed_subgroups_are_refused(tmp_path, second, look, cause):
    levels = {"A": {"estimate": 0.7, "se": 0.1}} | ({"B": second} if second else {})
    with pytest.raises(InputError, match=cause):
        analyse(typed(tmp_path, levels, **look))
