"""Several arms together: conduct, curves and safety; and the open and coded reports of such a trial."""

import copy
import csv
import datetime
import json
import re

import numpy as np
import pytest
from support import undrawn, with_open_outcomes, words_of, write_trial

from reportgen import InputError, analyse, write_reports
from reportgen.blocks.plot import arm_pens
from reportgen.results_json import report_values
from reportgen.run._coding_key import KEY_FILE, arms_by_letter
from reportgen.sections import load_coded, load_open, results
from reportgen.sections._views import words_of as wording_of

NAMES = {"low": "Lowdose", "high": "Highdose"}
DAY = datetime.date(2020, 1, 1)
STATUS = {"event": [1], "no_event": [0], "assessed_after": 14}


def simulated(folder, arms, names=NAMES, **blocks):
    """Patient i enters on day 2i. All but the arms is the same in every call."""
    folder.mkdir(exist_ok=True)
    draw = np.random.default_rng(1)
    rows = [
        {
            "id": number,
            "arm": arm,
            "entered": DAY + datetime.timedelta(2 * number),
            "site": number % 7,
            "age": draw.integers(40, 80),
            "days": draw.integers(1, 300),
            "died": draw.integers(2),
            "bled": draw.integers(2),
            "fate": draw.choice(["Completed", "Withdrew"]),
        }
        for number, arm in enumerate(arms)
    ]
    events = [{"id": number, "term": ("Rash", "Nausea")[number % 4 // 2]} for number in range(0, len(arms), 2)]
    for name, table in (("subjects", rows), ("events", events)):
        with (folder / f"{name}.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, table[0])
            writer.writeheader()
            writer.writerows(table)
    subjects = {"file": "subjects.csv", "id": "id", "arm": "arm", "randomised": "entered", "site": "site"}
    subjects |= {"baseline": ["age"], "disposition": "fate"}
    subjects["arms"] = {"control": "control", "treatments": {key: key for key in names}}
    bleed = {"name": "Bleeding", "measure": "risk_difference", "benefit": "lower", "role": "safety"}
    trial = {
        "format": 1,
        "trial": {"id": "t", "control": "Dummy", "treatments": names},
        "endpoint": {"name": "Death", "measure": "hazard_ratio", "benefit": "lower"},
        "endpoints": {"bleed": bleed | {"outcome": {"status": "bled", **STATUS}}},
        "design": {"size": 150, "timing": [0.5, 1], "efficacy": {"rule": "spending", "function": "obrien_fleming"}},
        "data": {
            "subjects": subjects,
            "outcome": {"time": "days", "status": "died", "event": [1], "censored": [0]},
            "adverse_events": {"file": "events.csv", "term": "term"},
        },
        "looks": [{"cutoff": "2020-07-01", "decision": "continue"}, {"cutoff": "2021-12-01"}],
    }
    return write_trial(folder, trial, **blocks)


ARMS = ["control", "low", "high"] * 40
LATE = ["control", "low"] * 30 + ["control", "low", "high"] * 20
OPENED_LATE = NAMES | {"high": {"name": "Highdose", "opened": str(DAY + datetime.timedelta(120))}}
DROPPED = [{"cutoff": "2020-07-01", "decision": "continue", "dropped": ["low"]}, {"cutoff": "2021-12-01"}]


def whole_report(kind, path):
    document = undrawn(kind, path)
    return json.dumps([list(document.items()), document.values], default=str)


def test_no_two_arms_look_alike_even_in_grey():
    pens = arm_pens(13)
    assert len({pen.colour for pen in pens}) == len({pen.dash for pen in pens}) == 13
    for pen in pens:
        red, green, blue = bytes.fromhex(pen.colour[1:])
        assert green < max(red, blue)


def test_a_late_arm_meets_only_its_concurrent_controls(tmp_path):
    analysis = analyse(simulated(tmp_path, LATE, OPENED_LATE))
    section = results.safety(analysis).items()
    values = report_values(analysis)["results"]["safety"]["any_event"]

    def affected(arm, first=0):
        return sum(LATE[number] == arm for number in range(first, len(LATE), 2))

    assert [values[arm] for arm in ("low", "high", "control")] == [affected(arm) for arm in ("low", "high", "control")]
    assert values["against_control"]["high"]["control"] == affected("control", 60) < values["control"]
    assert "20 for Highdose" in words_of(section)
    figures = [wording_of(each).patient_figure(each.now) for each in analysis.comparisons]
    (curves,) = filter(None, figures)
    assert "Controls for Highdose" in curves.alt
    assert "while it was open" in curves.caption


@pytest.mark.parametrize("kind", ["interim", "final"])
@pytest.mark.parametrize("treatments", [3, 6])
def test_many_treatments_with_adverse_events_among_the_untreated(tmp_path, kind, treatments):
    names = {f"dose{number}": f"Dose {number}" for number in range(treatments)}
    arms = [arm for arm in (*names, "control") for _ in range(3)] * 10
    path = simulated(tmp_path, arms, names)
    trial = json.loads(path.read_text())
    trial["data"]["subjects"]["treated"] = "dosed"
    trial["looks"] = [{"cutoff": "2021-12-01", "decision": "stop"}]
    header, *rows = (tmp_path / "subjects.csv").read_text().splitlines()
    rows = [f"{row},{'Y' if number % 5 else 'N'}" for number, row in enumerate(rows)]
    (tmp_path / "subjects.csv").write_text("\n".join([f"{header},dosed", *rows]))

    items = undrawn(kind, write_trial(tmp_path, trial)).items()
    tables = [item for item in items if "not counted as treated" in item.get("caption", "")]
    found = {
        heading["label"].split("\n")[0].split(" (")[0]: sum(int(row["cells"][place]) for row in table["rows"])
        for table in tables
        for place, heading in enumerate(table["columns"][1:], 1)
    }
    assert found == {name: arms[::10].count(key) for key, name in (names | {"control": "Dummy"}).items()}


def test_a_secondary_time_to_an_event_has_one_figure(tmp_path):
    older = {"name": "Death at sites 0 to 3", "same_as": "primary", "population": {"site": [0, 1, 2, 3]}}
    (figure,) = results.further_curves(analyse(simulated(tmp_path, ARMS, endpoints={"some": older}))).items()
    for name, arm in (("Lowdose", "low"), ("Highdose", "high"), ("Dummy", "control")):
        patients = sum(given == arm and number % 7 < 4 for number, given in enumerate(ARMS))
        assert re.search(rf"{name}: \d+ events in {patients} patients", figure["alt"])


def test_twelve_treatments_are_split_into_tables_that_fit(tmp_path):
    names = {f"t{number}": f"Drug {number}" for number in range(12)}
    tables = results.baseline(analyse(simulated(tmp_path, ["control", *names] * 10, names))).items()
    headings = [[column["label"].split(" (")[0] for column in table["columns"][1:]] for table in tables]
    assert [name for row in headings for name in row[:-2]] == list(names.values())
    assert all(row[-2:] == ["Dummy", "All"] and len(row) <= 6 for row in headings)


def test_the_open_report_is_the_same_after_a_shuffle_or_a_dropped_arm(tmp_path):
    draw = np.random.default_rng(2)
    shuffled = [*draw.permutation(LATE[:60]), *draw.permutation(LATE[60:])]
    shuffled[shuffled.index("control")] = "low"  # nor do the arms' sizes count
    closed = OPENED_LATE | {"low": {"name": "Lowdose", "closed": "2020-12-01"}}
    first = whole_report("open", with_open_outcomes(simulated(tmp_path, LATE, OPENED_LATE)))
    assert "Bleeding" in first
    assert first == whole_report("open", with_open_outcomes(simulated(tmp_path, shuffled, closed, looks=DROPPED)))


def test_the_open_report_follows_its_switches(tmp_path):
    def pooled(**switches):
        return load_open(simulated(tmp_path, ARMS, looks=DROPPED, report={"open": switches}))

    assert "Lowdose was dropped after look 1" in words_of(results.open_summary(pooled(dropped_arms=True)).items())
    bled = sum(row["bled"] == "1" for row in csv.DictReader((tmp_path / "subjects.csv").read_text().splitlines()))
    assert pooled(outcomes=True).endpoints[1].now.total.events == bled
    for switch in ("outcomes", "safety"):
        view = pooled(**{"outcomes": True, switch: False})
        assert view.endpoints[1].now.total is None
        assert view.cohort.further is None


def typed(folder, looks, treatments=NAMES, **blocks):
    trial = {"id": "t", "control": "Dummy", "treatments": treatments}
    endpoint = {"name": "Death", "measure": "risk_difference", "benefit": "lower"}
    return write_trial(folder, {"format": 1, "trial": trial, "endpoint": endpoint, "looks": looks}, **blocks)


def counts(n, events):
    return {"n": n, "events": events}


def test_typed_totals_keep_a_dropped_arms_patients(tmp_path):
    first = {"control": counts(50, 9), "treatments": {"low": counts(50, 8), "high": counts(50, 5)}, "dropped": ["low"]}
    second = {"control": counts(90, 15), "treatments": {"high": counts(90, 7)}}
    total = load_open(with_open_outcomes(typed(tmp_path, [first, second]))).first.now.total
    assert (total.n, total.events) == (230, 30)


def test_a_coded_report_is_the_same_whichever_arm_is_behind_each_letter(tmp_path, monkeypatch):
    monkeypatch.setenv("REPORTGEN_ARM_A", "high,control,low")
    path = simulated(tmp_path, ARMS)
    first = whole_report("coded", path)
    assert load_coded(path).patients().arm.tolist().count("C") == 40
    assert all(name in first for name in ("Arm A", "Arm B", "Arm C", "Bleeding"))
    assert not any(name in first for name in ("Lowdose", "Highdose", "Dummy"))
    turned = {"high": "control", "control": "low", "low": "high"}
    monkeypatch.setenv("REPORTGEN_ARM_A", "control,low,high")
    assert first == whole_report("coded", simulated(tmp_path, [turned[arm] for arm in ARMS]))


def test_typed_summaries_follow_their_letters(tmp_path, monkeypatch):
    monkeypatch.setenv("REPORTGEN_ARM_A", "control,high,low")
    look = {"control": counts(50, 9), "treatments": {"low": counts(50, 8), "high": counts(50, 5)}}
    coded = load_coded(typed(tmp_path, [look]))
    assert [[arm.events for arm in each.now.arms] for each in coded.comparisons] == [[9, 8], [5, 8]]


def test_alpha_that_was_passed_on_does_not_give_the_key_away(tmp_path, monkeypatch):
    design = {"size": 400, "timing": [0.5, 1], "efficacy": {"rule": "spending", "function": "obrien_fleming"}}
    design["multiplicity"] = {"procedure": "holm", "hypotheses": ["primary", "stroke"]}
    blocks = {
        "design": design,
        "endpoint": {"name": "Death", "measure": "risk_difference", "benefit": "lower"},
        "endpoints": {"stroke": {"name": "Stroke", "measure": "risk_difference", "benefit": "lower"}},
    }
    reports = []
    for better, worse in (("treatment", "control"), ("control", "treatment")):
        look = {better: counts(100, 5), worse: counts(100, 50)}
        look["endpoints"] = {"stroke": {better: counts(100, 10), worse: counts(100, 20)}}
        monkeypatch.setenv("REPORTGEN_ARM_A", better)
        reports.append(whole_report("coded", write_trial(tmp_path, looks=[look], **copy.deepcopy(blocks))))
    assert reports[0] == reports[1]
    assert "Stroke. The difference is within" in reports[0]


def test_coding_is_refused_where_it_would_hide_nothing(tmp_path):
    estimates = {"treatments": {key: {"estimate": -0.1, "se": 0.05} for key in NAMES}}
    for path, cause in (
        (simulated(tmp_path / "late", LATE, OPENED_LATE), "dates of its own"),
        (simulated(tmp_path / "dropped", ARMS, looks=DROPPED), "was dropped"),
        (typed(tmp_path, [estimates]), "against control"),
    ):
        with pytest.raises(InputError, match=f"cannot be coded.*{cause}"):
            write_reports(path, tmp_path / "out", report="interim", coded=True)


def test_a_key_is_kept_and_must_fit_the_arms(tmp_path):
    arms = ["control", "low", "high"]
    order = arms_by_letter(tmp_path, arms)
    assert sorted(order) == sorted(arms)
    assert arms_by_letter(tmp_path, arms) == order
    (tmp_path / KEY_FILE).write_text('{"format": 1, "A": "treatment", "B": "control"}')
    assert arms_by_letter(tmp_path, ["control", "treatment"]) == ["treatment", "control"]
    with pytest.raises(InputError, match="not a coding key"):
        arms_by_letter(tmp_path, arms)
