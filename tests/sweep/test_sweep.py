"""A fixed sample of the sweep. `make sweep` runs more, from a fresh seed."""

import random

import pytest
from support import PARAMS, undrawn

from sweep.checks import (
    MOST_REFUSED,
    Swept,
    faults_of,
    said_though_withheld,
    sizes_said_to_be_planned,
    slips_in,
    verdicts_against_the_standing,
)
from sweep.features import FEATURES, Case, all_pairs, cases, completed, pairs_in

SAMPLE = cases(seed=1)


def test_the_sample_has_every_pair_of_features_that_can_go_together():
    covered = set().union(*(pairs_in(case.features) for case in SAMPLE))
    left_out = [dict(pair) for pair in all_pairs() if pair not in covered]
    assert [pair for pair in left_out if completed(pair, random.Random(0))] == []
    # So that a slip in the table of needs cannot rule a value out, or much of the rest.
    assert {feature: {case[feature] for case in SAMPLE} for feature in FEATURES} == {
        feature: set(values) for feature, values in FEATURES.items()
    }
    assert len(left_out) < 0.1 * len(covered)


def test_a_seed_and_an_index_name_one_trial(tmp_path):
    assert cases(1, 3) == SAMPLE[:3] != cases(2, 3)
    assert Swept(SAMPLE[0], tmp_path / "one").patients == Swept(SAMPLE[0], tmp_path / "other").patients


@pytest.mark.parametrize(
    ("text", "slips"),
    [
        ("The ratio is nan (None to inf).", 3),
        ("  Look 1 | None | 0.4", 1),
        ("It rests on 1 events.", 1),
        ("It rests on 21 events, or 0.1 events a year. None of them was fatal.", 0),
        ("  Look | Crossed\n  Look 1 | None", 0),
    ],
)
def test_slips_are_told_from_english(text, slips):
    assert len(list(slips_in(text))) == slips


def test_planned_sizes_are_found_on_the_page():
    assert {size for size, _ in sizes_said_to_be_planned(undrawn("interim", PARAMS / "graph.yaml"))} == {416, 468}


@pytest.mark.parametrize(
    ("key", "value", "places"),
    [("claim", "not_shown", {"the headline", "a row", "the paper"}), ("worse", True, {"the headline", "a row"})],
)
def test_a_verdict_that_departs_from_the_standing_is_found(key, value, places):
    document = undrawn("final", PARAMS / "colon-three-arms.yaml")
    assert list(verdicts_against_the_standing(document)) == []
    for arms in document.values["results"]["comparisons"].values():
        for comparison in arms.values():
            comparison["standing"][key] = value
    assert {" ".join(fault.split()[:2]) for fault in verdicts_against_the_standing(document)} == places


def test_what_a_withheld_report_may_not_say_is_found_in_another():
    said = " ".join(said_though_withheld(undrawn("final", PARAMS / "colon-three-arms.yaml")))
    assert [words for words in ("a verdict", "needed to treat", "Interpretation: ") if words not in said] == []


def test_an_exchange_that_is_left_undone_is_found(tmp_path, monkeypatch):
    wanted = {"arms": 2, "allocation": "equal", "covariates": "none", "effect": "huge", "stage": "second_look"}
    case = Case(1, 0, completed(wanted, random.Random(0)))
    monkeypatch.setattr("sweep.checks.exchanged", list)
    failed = {fault.partition(":")[0] for fault in faults_of(Swept(case, tmp_path))}
    assert failed >= {"exchanging_leaves_the_coded_report", "exchanging_mirrors_the_result"}


@pytest.mark.slow
def test_nearly_no_file_is_refused(tmp_path):
    refusals = [refusal for case in SAMPLE if (refusal := Swept(case, tmp_path / case.name).refusal())]
    assert len(refusals) <= MOST_REFUSED * len(SAMPLE), "\n".join(refusals)


@pytest.mark.slow
@pytest.mark.parametrize("case", SAMPLE, ids=lambda case: case.name)
def test_a_trial_has_no_fault(case, tmp_path):
    swept = Swept(case, tmp_path)
    if refusal := swept.refusal():
        pytest.skip(refusal)
    faults = faults_of(swept)
    assert not faults, "\n".join([str(case), str(swept.path), *faults])
