"""The number to randomise, scenarios, the timeline and candidates, against sums written out here."""

import math

import pytest
from scipy.stats import norm
from support import PARAMS, schema_faults, text_of, undrawn, write_trial

from reportgen.analysis import Design
from reportgen.errors import InputError
from reportgen.run.planning import check
from reportgen.trial import load_trial

RISK = {"alternative": 0.7, "control_rate": 0.25}
SPENDING = {"rule": "spending", "function": "obrien_fleming"}
LOOKS = {"timing": [0.5, 1], "efficacy": SPENDING, "futility": SPENDING}
ADHERENCE = {"control": 0.95, "treatment": 0.8}
CALENDAR = {"control_median": 12, "accrual_months": 36, "follow_up_months": 6}
Z = norm.isf(0.025), norm.isf(0.1)


def file_of(folder, measure="risk_ratio", benefit="lower", blocks=None, **design):
    endpoint = {"name": "Infection", "measure": measure, "benefit": benefit}
    trial = {"format": 1, "trial": {"id": "t"}, "endpoint": endpoint, "design": design}
    return write_trial(folder, trial | (blocks or {}))


def design_of(*arguments, **design):
    return Design.before_any_look(load_trial(file_of(*arguments, **design)).study())


def spreads(control, treated):
    mean = (control + treated) / 2
    return math.sqrt(4 * mean * (1 - mean)), math.sqrt(2 * control * (1 - control) + 2 * treated * (1 - treated))


def pearson_size(control, treated):
    null, other = spreads(control, treated)
    return math.ceil(((Z[0] * null + Z[1] * other) / (control - treated)) ** 2)


def test_the_size_is_for_the_mixed_arms_and_loss_comes_after(tmp_path):
    trial = design_of(tmp_path, **RISK, adherence=ADHERENCE, loss=0.15)
    size = pearson_size(0.95 * 0.25 + 0.05 * 0.175, 0.8 * 0.175 + 0.2 * 0.25)
    assert trial.first.plan.size == size
    assert trial.recruitment.by_arm == dict.fromkeys(("control", "treatment"), math.ceil(size / 2 / 0.85))


def test_means_are_diluted_and_spread_with_unequal_arms(tmp_path):
    trial = design_of(tmp_path, "mean_difference", alternative=-5, sd=10, allocation=2, adherence=ADHERENCE)
    variance = 3 * (100 + 25 * 0.95 * 0.05) + 1.5 * (100 + 25 * 0.8 * 0.2)
    size = math.ceil(sum(Z) ** 2 * variance / (5 * 0.75) ** 2)
    assert trial.recruitment.by_arm == {"control": math.ceil(size / 3), "treatment": math.ceil(2 * size / 3)}


@pytest.mark.parametrize(("measure", "treated"), [("rate_ratio", 0.2), ("hazard_ratio", 1 - 0.6**0.5)])
def test_events_are_turned_into_patients(tmp_path, measure, treated):
    trial = design_of(tmp_path, measure, alternative=0.5, size=100, control_events=0.4, loss=0.2)
    assert trial.recruitment.by_arm["control"] == math.ceil(100 / (0.4 + treated) / 0.8)


def test_several_treatments_share_their_controls(tmp_path):
    arms = {"trial": {"id": "t", "treatments": {"low": "Low", "high": "High"}}}
    trial = design_of(tmp_path, blocks=arms, **RISK, size=600, allocation=0.5, loss=0.2)
    assert trial.recruitment.by_arm == {"control": 500, "low": 250, "high": 250}


@pytest.mark.parametrize("alternative", [0.9, 1, 1.1])
@pytest.mark.parametrize("size", [None, 2000])
def test_non_adherence_never_eases_a_margin(tmp_path, alternative, size):
    design = {"null_value": 1.3, "alternative": alternative, "control_rate": 0.25, "size": size}
    plain, mixed = (design_of(tmp_path, **design, adherence=each).first.plan for each in (None, ADHERENCE))
    assert mixed.size >= plain.size
    assert mixed.attained[1] <= plain.attained[1] + 1e-9
    assert mixed.false_claim_if_diluted > 0.05


@pytest.mark.parametrize("rules", [{}, LOOKS, LOOKS | {"futility": {"rule": "conditional_power", "probability": 0.2}}])
def test_each_scenario_has_the_size_of_its_own_trial_file(tmp_path, rules):
    shared = RISK | rules | {"adherence": ADHERENCE}
    trial = design_of(tmp_path, **shared, scenarios={"power": [0.8, 0.9], "control_rate": [0.15, 0.25]})
    rows = trial.scenarios.rows
    assert [tuple(row.values.values()) for row in rows] == [(0.8, 0.15), (0.8, 0.25), (0.9, 0.15), (0.9, 0.25)]
    assert [row.size for row in rows] == [design_of(tmp_path, **shared | row.values).first.plan.size for row in rows]
    assert rows[-1].power == pytest.approx(0.9, abs=0.001)


def test_the_power_at_the_chosen_size_and_a_row_that_cannot_be(tmp_path):
    trial = design_of(tmp_path, **RISK, scenarios={"control_rate": [0.2, 25], "alternative": [0.8, 1.2]})
    good, *bad = trial.scenarios.rows
    null, other = spreads(0.2, 0.16)
    assert good.power == pytest.approx(norm.cdf((0.04 * trial.first.plan.size**0.5 - Z[0] * null) / other))
    assert [(row.size, bool(row.problem)) for row in bad] == [(None, True)] * 3


def test_the_expected_size_counts_those_who_await_their_outcome(tmp_path):
    accrual = {"patients": 1000, "start": "2030-01-01", "end": "2032-09-27"}  # one a day
    trial = design_of(tmp_path, **RISK, **LOOKS, size=800, loss=0.2, accrual=accrual, assessed_after=100)
    found, early = trial.recruitment, trial.first.plan.crossing(0.0).stopping[0, 0]
    assert [(str(look.date), look.recruited, look.awaiting) for look in found.looks] == [
        ("2031-08-24", 600, 100),
        ("2033-01-05", 1000, 0),
    ]
    assert found.expected_null == pytest.approx(600 * early + 1000 * (1 - early))
    assert trial.queries == ()


def test_a_calendar_counts_those_still_followed(tmp_path):
    found = design_of(tmp_path, "hazard_ratio", alternative=0.7, **LOOKS, calendar=CALENDAR).recruitment
    assert [look.recruited - look.awaiting for look in found.looks] == pytest.approx(
        [look.size for look in found.looks], abs=1.5
    )


@pytest.mark.parametrize(("patients", "loss", "queried"), [(900, 0, True), (1248, 0, False), (1248, 0.1, True)])
def test_an_accrual_below_the_size_is_queried(tmp_path, patients, loss, queried):
    path = file_of(
        tmp_path, **RISK, loss=loss, accrual={"patients": patients, "start": "2027-09-01", "end": "2030-02-28"}
    )
    assert ["accrual-below-size" in problem.cause for problem in check(path)] == [True] * queried


def test_a_candidate_is_diluted_once_and_its_power_sets_its_size(tmp_path):
    candidates = {"Other": {"power": 0.8, "control_rate": 0.3, "allocation": "2:1"}}
    other = design_of(tmp_path, **RISK, size=500, adherence=ADHERENCE, candidates=candidates).first.plan.candidates()
    alone = design_of(tmp_path, **RISK | candidates["Other"], adherence=ADHERENCE)
    assert other["Other"].size == alone.first.plan.size


@pytest.mark.parametrize(
    ("design", "said"),
    [
        ({"loss": 1}, "design.loss.*left to analyse"),
        ({"adherence": {"control": 0.5, "treatment": 0.5}}, "design.adherence.*removes the effect"),
        ({"null_value": 0.75, "adherence": ADHERENCE}, "design.adherence.*removes the effect"),
        ({"scenarios": {"power": [0.9] * 67, "alternative": [0.7] * 3}}, "201 scenarios"),
        ({"scenarios": {"sd": [1, 2]}}, "scenarios.sd.*does not use"),
        ({"scenarios": {"loss": [0.1]}}, "scenarios.*control_rate"),
        ({"candidates": {"A": {"alternative": 1.2}}}, "candidates.A.alternative.*side of benefit"),
        ({"control_events": 0.3}, "does not use 'control_events'"),
    ],
)
def test_bad_input_is_named(tmp_path, design, said):
    with pytest.raises(InputError, match=said):
        check(file_of(tmp_path, **RISK | design))


def test_the_paragraphs_have_what_repeats_the_sum():
    document = undrawn("design", PARAMS / "funding.yaml")
    design, lines = document.values["design"], text_of(document).splitlines()
    in_each_arm = math.ceil(design["size"] / 2 / 0.92)
    protocol, charter = (next(line for line in lines if f"for the {whom}." in line) for whom in ("protocol", "charter"))
    assumed = "20% with", "14% with", "two-sided level of 5%", "1:1", "98% of", "95% of", "8% whose", "O'Brien-Fleming"
    assert [
        text for text in (*assumed, f"{design['size']:,}", f"{in_each_arm:,} in each arm") if text not in protocol
    ] == []
    assert all(f"{look['efficacy_z']:.3f}" in charter for look in design["boundaries"])
    assert design["randomise"] == {"control": in_each_arm, "treatment": in_each_arm}
    assert (design["scenarios"][4]["size"], design["timeline"][-1]["recruited"]) == (design["size"], 2 * in_each_arm)
    assert schema_faults(document.values) == []
