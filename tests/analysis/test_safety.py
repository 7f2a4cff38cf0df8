"""Safety among the treated: who counts, for how long, what differs, and what the blind reports may not see."""

import json
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from support import results_json, write_trial

from reportgen import InputError, analyse
from reportgen._kinds import INTERIM
from reportgen.analysis import CodedTrial, PooledTrial, TrialAtLook
from reportgen.analysis._frames import digest
from reportgen.analysis.safety import Gravity
from reportgen.sections import results
from reportgen.sections.results._safety._overview import safety_sentence
from reportgen.stats import expected_by_chance
from reportgen.stats.estimation import difference_interval
from reportgen.trial import load_trial, rehearsed

DOSING = {"received": "got", "treated": "dosed", "first_dose": "first", "last_dose": "last"}


def simulated():
    """Patients 0 to 19 are allocated to control. Of them, 0 to 3 had the drug; 38 and 39 had nothing."""
    number = np.arange(40)
    subjects = pd.DataFrame({"id": [f"p{n:02}" for n in number], "arm": np.where(number < 20, "Dummy", "Drug")})
    subjects = subjects.assign(got=subjects.arm, dosed="Y", entry="2020-01-01", first="2020-01-01", last="2020-04-09")
    subjects = subjects.assign(fate="Completed", left="2020-04-30", death="", cause="", days=100, status=number % 2)
    subjects.loc[:3, "got"] = "Drug"
    subjects.loc[38:, ["got", "dosed", "first", "last"]] = ["Not treated", "N", "", ""]
    rows = [(n, "Liver injury", "Y") for n in (0, 1, 2, 3, 20, 21, 22)] + [(38, "Stroke", "Y")]
    rows += [(n, "Rash", "N") for n in (4, *range(20, 36))]
    events = pd.DataFrame([(f"p{n:02}", *rest) for n, *rest in rows], columns=["id", "term", "serious"])
    return subjects, events.assign(onset="2020-01-10", fatal="N", related="Y", stopped="N")


def trial(folder, subjects, events, cutoffs=("2020-12-31",), declared=DOSING, **flags):
    folder.mkdir(exist_ok=True)
    subjects.to_csv(folder / "s.csv", index=False)
    events.to_csv(folder / "e.csv", index=False)
    fates = {"disposition": "fate", "disposition_date": "left", "death_date": "death", "death_cause": "cause"}
    arms = {"arm": "arm", "arms": {"control": "Dummy", "treatment": "Drug", "exclude": ["Other"]}}
    columns = {key: key for key in ("term", "serious", "onset", "fatal", "related")} | {"ended_treatment": "stopped"}
    data = {
        "subjects": {"file": "s.csv", "id": "id", "randomised": "entry"} | arms | fates | declared,
        "outcome": {"time": "days", "status": "status", "event": [1], "censored": [0]},
        "adverse_events": {"file": "e.csv", "groups": {"liver": {"term": "Liver injury"}}} | columns | flags,
    }
    return write_trial(folder, data=data, looks=[{"cutoff": day} for day in cutoffs])


def counts(review, key):
    return review.overview.counts[review.overview.names.index(key)].tolist()


def keys(analysis):
    return {query.key for query in analysis.queries}


def test_safety_is_by_the_arm_received_and_efficacy_as_randomised(tmp_path):
    subjects, events = simulated()
    subjects.loc[40] = subjects.loc[5].to_dict() | {"id": "p40", "arm": "Other", "got": "Other"}
    path = trial(tmp_path, subjects, events)
    found, analysis = results_json("interim", path)["results"], analyse(path)
    assert found["safety"]["population"] == {"treatment": 22, "control": 16}
    assert [found["safety"]["groups"]["liver"][arm] for arm in ("treatment", "control")] == [7, 0]
    assert found["flow"] == {"screened": 41, "randomised": 41, "treated": 39}
    assert analysis.groups.sizes == [20, 20]
    assert analysis.patients().arm_received.value_counts().to_dict() == {"treatment": 22, "control": 16}
    assert analysis.adverse_events().group_liver.sum() == 7
    assert "Of the 2 patients not counted as treated, 1 had an adverse event and 1 had a serious" in safety_sentence(
        analysis
    )
    assert "Stroke (serious)" in json.dumps(results.all_adverse_events(analysis).items())


def test_rates_count_time_until_the_first_event(tmp_path):
    review = analyse(trial(tmp_path, *simulated())).review
    assert review.exposure.years(review.groups) == pytest.approx([22 * 121 / 365.25, 16 * 121 / 365.25])
    assert review.rates("serious") == pytest.approx([100 * 7 / ((7 * 10 + 15 * 121) / 365.25), 0])
    assert 1 - review.curves("liver")[0].survival[-1] == pytest.approx(7 / 22)


def test_a_single_dose_gives_rates_over_follow_up(tmp_path):
    subjects, events = simulated()
    review = analyse(trial(tmp_path, subjects.assign(last=subjects["first"]), events)).review
    assert review.rates("serious")[0] == pytest.approx(100 * 7 / ((7 * 10 + 15 * 121) / 365.25))


def test_nothing_after_the_cut_off_is_known(tmp_path):
    subjects, events = simulated()
    subjects.loc[37, "first"] = "2020-02-15"
    subjects.loc[20, ["fate", "death", "cause"]] = ["Adverse event", "2020-04-30", "Liver failure"]
    events.loc[events.id == "p20", "stopped"] = "Y"
    analysis = analyse(trial(tmp_path, subjects, events, ("2020-01-31", "2020-12-31")))
    before, now = analysis.previous_review, analysis.review
    assert (before.groups.sizes, now.groups.sizes) == ([21, 16], [22, 16])
    assert before.exposure.years(before.groups) == pytest.approx([21 * 31 / 365.25, 16 * 31 / 365.25])
    assert [counts(before, key) for key in ("ended_treatment", "deaths")] == [[0, 0]] * 2
    assert [counts(now, key) for key in ("ended_treatment", "deaths", "left_for_event")] == [[1, 0]] * 3
    assert set(before.cohort.death_cause) == {""}
    assert now.causes.names == ["Liver failure"]
    assert "1 patient died with no fatal adverse event" in json.dumps(results.safety(analysis).items(), default=str)


def test_signals_come_gravest_first_with_their_counts(tmp_path):
    found = analyse(trial(tmp_path, *simulated())).review.signals.found
    assert {signal.name: signal.gravity for signal in found} == {
        "serious": Gravity.SERIOUS,
        "Liver injury": Gravity.SERIOUS,
        "liver": Gravity.SPECIAL_INTEREST,
        "Rash": Gravity.TERM,
        "any_event": Gravity.GENERAL,
        "related": Gravity.GENERAL,
    }
    assert [signal.name for signal in found][2:4] == ["liver", "Rash"]
    assert [signal.gravity for signal in found] == sorted((signal.gravity for signal in found), reverse=True)
    assert (found[3].counts, found[3].sizes, found[3].commoner_with) == ((16, 1), (22, 16), "New")


def test_the_number_expected_by_chance_is_the_mean_over_every_allocation():
    affected = np.array([1, 3, 4, 4, 6, 10, 11])
    treated = np.array([[sum(n < count for n in arm) for count in affected] for arm in combinations(range(11), 4)])
    low, high = difference_interval(affected - treated, 7, treated, 4)
    assert expected_by_chance(affected, (4, 7)) == pytest.approx(((low > 0) | (high < 0)).sum(axis=1).mean())


@pytest.mark.parametrize(
    ("column", "value", "key"),
    [
        ("first", "2019-12-01", "dose-before-randomisation"),
        ("last", "2019-12-01", "doses-out-of-order"),
        ("death", "2020-03-01", "dose-after-death"),
        ("dosed", "N", "dose-without-treatment"),
        ("first", "", "dose-undated"),
        ("first", "2020-02-01", "ae-before-first-dose"),
        ("got", "", "received-blank"),
        ("got", "Other", "received-excluded"),
        ("cause", "Sepsis", "cause-without-death"),
    ],
)
def test_an_impossible_record_of_treatment_is_queried(tmp_path, column, value, key):
    subjects, events = simulated()
    assert key not in keys(analyse(trial(tmp_path / "sound", subjects, events)))
    subjects.loc[4, column] = value
    assert key in keys(analyse(trial(tmp_path, subjects, events)))


def test_an_undeclared_arm_received_is_refused(tmp_path):
    subjects, events = simulated()
    subjects.loc[4, "got"] = "Drgu"
    with pytest.raises(InputError, match="row 6, column got"):
        analyse(trial(tmp_path, subjects, events))


def open_view(path):
    view = PooledTrial.of(load_trial(path).study())
    pages = [section(view).items() for section in (results.open_summary, results.all_adverse_events)]
    return json.dumps([view.inputs(), pages, view.patients().to_csv(), view.adverse_events().to_csv()], default=str)


def dealt(seed, usual_care):
    """The arms shuffled, with every column that repeats them."""
    subjects, events = simulated()
    subjects[["arm", "got"]] = (
        subjects[["arm", "got"]].replace("Not treated", "Drug").sample(frac=1, random_state=seed).to_numpy()
    )
    on_drug = subjects.got == "Drug"
    events["regimen"] = events.id.map(dict(zip(subjects.id, subjects.got, strict=True)))
    if usual_care:
        subjects["dosed"] = np.where(on_drug, "Y", "N")
        subjects["first"], subjects["last"] = (np.where(on_drug, day, "") for day in ("2020-01-01", "2020-04-09"))
        events["related"] = np.where(events.regimen == "Drug", "Y", "N")
    return subjects, events.sort_values("regimen")


@pytest.mark.parametrize("usual_care", [False, True])
def test_shuffling_both_arm_columns_changes_nothing_in_the_open_view(tmp_path, usual_care):
    groups = {"on drug": {"regimen": "Drug"}, "liver": {"term": "Liver injury"}}
    one, other = (open_view(trial(tmp_path / str(seed), *dealt(seed, usual_care), groups=groups)) for seed in (1, 2))
    assert one == other
    assert "group_liver" in one
    assert ("All treated patients" in one) != usual_care


def test_an_untreated_arm_is_counted_and_neither_code_nor_rehearsal_shows_it(tmp_path):
    subjects, events = dealt(1, usual_care=True)
    path = trial(tmp_path, subjects, events)
    analysis = analyse(path)
    assert analysis.safety_groups.sizes == [(subjects.got == arm).sum() for arm in ("Drug", "Dummy")]
    coded = CodedTrial.coding(analysis, ["control", "treatment"])
    assert coded.safety_groups.sizes == analysis.safety_groups.sizes[::-1]
    assert (coded.cohort.dosed, coded.cohort.first_dose, coded.cohort.adverse_events.related) == (None,) * 3
    blinded = trial(tmp_path / "blinded", subjects.drop(columns=["arm", "got"]), events)
    rehearsal = TrialAtLook.of(rehearsed(load_trial(blinded)).study(), INTERIM)
    assert (rehearsal.cohort.dosed, rehearsal.enrolled.received, sum(rehearsal.safety_groups.sizes)) == (None, None, 40)


def test_treatment_defined_on_the_arm_received_is_not_pooled(tmp_path):
    def pooled(folder, subjects):
        path = trial(
            folder, subjects, simulated()[1], declared={"received": "got", "treated": {"got": ["Drug", "Dummy"]}}
        )
        return digest(PooledTrial.of(load_trial(path).study()).cohort)

    subjects = simulated()[0]
    assert pooled(tmp_path / "a", subjects) == pooled(
        tmp_path / "b", subjects.assign(got=subjects.got[::-1].to_numpy())
    )
