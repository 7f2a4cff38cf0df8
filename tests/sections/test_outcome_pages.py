"""What the pages say of the further outcomes, where a reader could take a figure for its opposite."""

import csv
import re

import pytest
from support import PARAMS, example, on_the_page, undrawn, write_trial

import reportgen
from reportgen import InputError

RULE = {"timing": [0.5, 1], "efficacy": {"rule": "spending", "function": "obrien_fleming"}}
INFECTION = {"time": "days", "status": "infected", "event": [1], "censored": [0]}


def page_one_row(folder, **endpoint):
    document = undrawn("final", write_trial(folder, example("colon-five-years"), endpoint=endpoint, endpoints={}))
    return next(item["alt"] for item in document.items() if item.get("key") == "benefit-and-harm")


# By R's survfit, 63% of this arm are alive at five years.
@pytest.mark.parametrize(
    ("name", "measure", "benefit", "row"),
    [
        ("Death", "survival_difference", "higher", "Death, alive at five years: 63%"),
        ("Relapse", "survival_difference", "higher", "Relapse, free of the event at five years: 63%"),
        ("Death", "rmst_difference", "higher", "Death, time alive over five years: 47.7 months"),
        ("Overall survival", "hazard_ratio", "lower", "Overall survival, with the event by five years: 37%"),
        ("Death", "hazard_ratio", "lower", "Death, by five years: 37%"),
    ],
)
def test_page_one_says_whether_it_counts_those_with_the_event(tmp_path, name, measure, benefit, row):
    assert page_one_row(tmp_path, name=name, measure=measure, benefit=benefit, horizon=1826).startswith(row)


def test_a_restricted_mean_names_its_horizon_and_is_rounded_one_way(tmp_path):
    endpoint = {"name": "Infection", "measure": "rmst_difference", "benefit": "higher", "horizon": 300}
    path = write_trial(
        tmp_path, example("calendar"), endpoint=endpoint, design={"alternative": 40, "sd": 90}, looks=[{"final": True}]
    )
    text = on_the_page(undrawn("final", path))
    assert "if the true difference in mean event-free days over 300 days is 40" in text
    assert re.search(r"event-free days is ([\d.]+) \(nominal.{0,90} on average \1 days longer", text)


def test_a_design_says_what_its_size_counts(tmp_path):
    visits = example("repeated-visits")
    text = on_the_page(undrawn("design", write_trial(tmp_path, visits, design=visits["design"] | RULE)))
    assert "With up to 130 patients at last visit" in text
    assert "visits Week 2, Week 4, Week 6 and Week 8" in text
    assert "50% and 100% of the planned precision" in text

    calendar = {"control_median": 100, "accrual_months": 48, "follow_up_months": 60}
    competing = example("competing-event")
    del competing["data"]["outcome"]["model"]
    design = {"alternative": 0.6, "calendar": calendar}
    text = on_the_page(undrawn("design", write_trial(tmp_path, competing, design=design)))
    assert "and not liver transplant, which rules it out" in text
    assert "The competing event has no allowance of its own" in text


def test_an_endpoint_that_follows_the_primary_is_not_queried_on_a_plan_of_its_own(tmp_path):
    free = {"name": "Free of infection", "measure": "rmst_difference", "benefit": "higher", "horizon": 90}

    def trial(**design):
        endpoints = {"free": free | {"outcome": INFECTION, "design": design}}
        return write_trial(tmp_path, example("calendar"), endpoints=endpoints)

    text = on_the_page(undrawn("interim", trial(), look=1))
    with_a_rule = on_the_page(undrawn("interim", trial(efficacy={"rule": "spending", "function": "pocock"}), look=1))
    assert "Alpha is spent by the information on “First serious infection”" in with_a_rule
    assert "boundaries go by the number of patients" not in text
    assert "No precision was planned" not in text
    assert "boundaries go by the number of patients" in on_the_page(undrawn("interim", trial(size=135), look=1))


def test_rates_in_the_table_are_per_100_patient_years(tmp_path):
    trial = example("cgd-recurrent")
    trial["data"]["outcome"]["recurrences"]["file"] = str(PARAMS / "data/cgd-infections.csv")
    with (PARAMS / "data/cgd-followed.csv").open() as file:
        placebo = [row for row in csv.DictReader(file) if row["arm"] == "placebo"]
    rate = 36525 * sum(int(row["infections"]) for row in placebo) / sum(int(row["followed"]) for row in placebo)
    text = on_the_page(undrawn("final", write_trial(tmp_path, trial, endpoints={})))
    assert re.search(rf"Events per 100 patient-years \S+ {rate:.0f} ", text)


def test_a_calendar_cannot_start_after_a_look(tmp_path):
    trial = example("calendar")
    trial["design"]["calendar"]["start"] = "1998-08-28"
    with pytest.raises(InputError, match=r"design\.calendar\.start: accrual starts after a look's cutoff"):
        reportgen.analyse(write_trial(tmp_path, trial))


def test_with_no_maximum_size_the_methods_speak_of_no_share_of_a_plan(tmp_path):
    design = {"efficacy": {"rule": "haybittle_peto", "z": 3}}
    text = on_the_page(undrawn("final", write_trial(tmp_path, example("repeated-visits"), design=design)))
    assert "the boundaries are applied as written" in text
    assert "No precision was planned" not in text
