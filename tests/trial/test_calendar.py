"""A survival design in patients and months, and a look against it."""

import csv
import math

import numpy as np
import pytest
from scipy.integrate import quad
from support import BASE, PARAMS, example, meant_for_programmers, on_the_page, results_json, undrawn, write_trial

from reportgen import InputError
from reportgen.sections import load_design
from reportgen.stats import EventModel, Intake

RULE = {"timing": [0.4, 0.7, 1], "efficacy": {"rule": "spending", "function": "obrien_fleming"}}
SURVIVAL = {"control_median": 12, "dropout": {"share": 0.1, "by_month": 12}}
EVEN = {"accrual_months": 24, "follow_up_months": 12}
RATES = [{"from_month": month, "per_month": rate} for month, rate in ((0, 5), (6, 10), (12, 20))]


def designed(folder, accrual, blocks=None, **design):
    design = RULE | {"alternative": 0.7, "calendar": SURVIVAL | accrual} | design
    return write_trial(folder, BASE | (blocks or {}), design=design)


# From rpact 3.3.4's getSampleSizeSurvival: events, patients, and the month of each look.
@pytest.mark.parametrize(
    ("design", "accrual", "benefit", "events", "patients", "months"),
    [
        ({"allocation": 2}, EVEN, "lower", 376.9530316, 634.6029327, [18.3998805, 25.8458685, 36]),
        (
            {"alternative": 1, "null_value": 1.3},
            {"accrual_months": 30, "follow_up_months": 18},
            *("lower", 619.2564784, 820.6200917, [21.9786179, 31.5112327, 48]),
        ),
        (
            {"alternative": 1.5},
            {"patients": 400, "accrual_rates": RATES},
            *("higher", 259.2823454, 400, [21.4031512, 27.4990555, 35.0162308]),
        ),
    ],
)
def test_agrees_with_rpact(tmp_path, design, accrual, benefit, events, patients, months):
    path = designed(tmp_path, accrual, {"endpoint": BASE["endpoint"] | {"benefit": benefit}}, **design)
    calendar = load_design(path)[0].calendar
    # rpact leaves the events unrounded, and solved patients are in proportion to them.
    rounding = 1 if "patients" in accrual else math.ceil(events) / events
    assert calendar.events == math.ceil(events)
    assert calendar.intake.patients == pytest.approx(patients * rounding, rel=1e-7)
    assert [calendar.month_of(share * events * rounding) for share in RULE["timing"]] == pytest.approx(months, abs=1e-4)


@pytest.mark.parametrize("month", [0, 2, 5, 9, 40])
def test_events_agree_with_quadrature_through_a_pause(month):
    intake = Intake.at_rates(100, [(0, 10), (3, 0), (7, 14), (50, 1)])
    arms, dropout = ((0.25, 0.1), (0.75, 0.03)), 0.02

    def density(time):
        entered = np.interp(month - time, [0, 3, 7, 12], [0, 30, 30, 100])
        return entered * sum(share * hazard * math.exp(-(hazard + dropout) * time) for share, hazard in arms)

    corners = [month - corner for corner in (3, 7, 12) if corner < month]
    assert intake.months == 12
    assert EventModel(arms, dropout).events_by(intake, month) == pytest.approx(
        quad(density, 0, month, points=corners)[0], abs=1e-8
    )


def test_three_arms_reach_each_comparisons_events_in_simulation(tmp_path):
    arms = {"trial": {"id": "t", "treatments": {"low": "Low", "high": "High"}}}
    document = undrawn("design", designed(tmp_path, EVEN, arms, allocation=0.5))
    design, rng, draws = document.values["design"], np.random.default_rng(1), 400_000
    arm = rng.choice(3, draws, p=[0.5, 0.25, 0.25])
    event = rng.exponential(12 / math.log(2) / np.where(arm, 0.7, 1))
    counts = (arm < 2) & (event < rng.exponential(-12 / math.log(0.9), draws))
    when = rng.uniform(0, 24, draws) + event
    for look in design["boundaries"]:
        assert design["patients"] * np.mean(counts & (when < look["month"])) == pytest.approx(look["size"], rel=0.015)
    compared = design["calendar"]["patients_per_comparison"]
    assert compared == pytest.approx(0.75 * design["patients"], abs=1)
    assert f"over all 3 arms ({compared:,} in each comparison)" in on_the_page(document)


@pytest.mark.parametrize(
    ("accrual", "blocks", "advice"),
    [
        ({"patients": 300, "accrual_rates": RATES}, {}, "300 patients are too few.*Raise 'patients' to at least"),
        ({"patients": 900, "follow_up_months": 3}, {}, "give either"),
        ({"patients": 900, "accrual_rates": RATES[1:]}, {}, "starting at 0"),
        ({"patients": 900, "accrual_rates": [{"from_month": 0, "per_month": 0}]}, {}, "must be above 0"),
        ({"patients": 900, "accrual_rates": [{"from_month": 0, "per_month": 0.1}]}, {}, "raise 'per_month'"),
        (EVEN, {"endpoint": BASE["endpoint"] | {"measure": "rate_ratio"}}, "hazard ratio of a first event"),
    ],
)
def test_an_impossible_calendar_says_what_to_change(tmp_path, accrual, blocks, advice):
    with pytest.raises(InputError, match=advice):
        load_design(designed(tmp_path, accrual, blocks))


def test_events_reached_during_accrual_are_said_to_be(tmp_path):
    document = undrawn("design", designed(tmp_path, {"patients": 5000, "accrual_rates": RATES}))
    assert "reached before accrual ends" in on_the_page(document)
    assert document.values["design"]["boundaries"][-1]["patients"] < 1000


@pytest.mark.parametrize("kind", ["interim", "open", "coded"])
def test_a_look_stands_against_the_calendar(tmp_path, kind, monkeypatch):
    monkeypatch.setenv("REPORTGEN_ARM_A", "control")
    trial = example("calendar") | {"looks": [{"cutoff": "1989-02-28"}]}
    document = undrawn(kind, write_trial(tmp_path, trial))
    found, month = document.values["results"]["accrual"], 184 / (365.25 / 12)
    assert found["patients_expected"] == pytest.approx(20 + 20 * (month - 2))
    assert "of 135 planned; the plan expected 101 by now. There have been" in on_the_page(document)
    assert 0 < found["events_expected"] < 0.25 * found["patients_expected"]
    assert meant_for_programmers(document) == []


def test_the_open_report_keeps_events_back_when_outcomes_are_off(tmp_path):
    document = undrawn("open", write_trial(tmp_path, example("calendar"), report={"open": {"outcomes": False}}))
    found, text = document.values["results"]["accrual"], on_the_page(document)
    assert "patients_expected" in found and "events_expected" not in found
    assert "There have been" not in text and "accrual and events" not in text


def test_with_no_start_a_look_counts_from_the_first_patient(tmp_path):
    trial = example("calendar")
    del trial["design"]["calendar"]["start"]
    with (PARAMS / "data" / "cgd.csv").open() as file:
        first = min(row["randomised"] for row in csv.DictReader(file))
    values = results_json("interim", write_trial(tmp_path, trial))
    days = (np.datetime64("1989-04-30") - np.datetime64(first)).astype(int)
    assert values["results"]["accrual"]["month"] == pytest.approx(days * 12 / 365.25)
    assert values["design"]["boundaries"][0]["date"] is None


@pytest.mark.parametrize("kind", ["interim", "open"])
def test_progress_counts_all_who_were_randomised_when_a_population_leaves_some_out(tmp_path, kind):
    trial = example("calendar")
    trial["data"]["subjects"]["where"] = {"sex": "M"}
    document = undrawn(kind, write_trial(tmp_path, trial))
    table = next(item for item in document.items() if item.get("key") == "calendar-progress-table")
    assert table["rows"][0]["cells"][:2] == ["Patients", "128"]
