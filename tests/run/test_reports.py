"""What the reports say, made without a kernel."""

import json
import math
import re

import pytest
from pytest import approx
from support import (
    BASE,
    PARAMS,
    example,
    meant_for_programmers,
    report,
    results_json,
    shipped,
    undrawn,
    words_of,
    write_trial,
)

import reportgen
from reportgen.blocks import format as fmt
from reportgen.render.html import render_html
from reportgen.render.pdf import render_pdf
from reportgen.render.style import Style
from reportgen.trial import load_trial

OBF = {"rule": "spending", "function": "obrien_fleming"}


def results_html(document):
    return re.findall(
        r'<section class="(?:part|panel) results".*?</section>', render_html(document, Style()).decode(), re.S
    )


@pytest.mark.parametrize(
    ("kind", "look", "estimate", "se", "z", "events"),
    [
        ("interim", 1, 0.2628994, 0.5726856, 2.510891, (13, 5)),
        ("interim", 2, 0.2960596, 0.4397899, 2.940859, (20, 7)),
        ("final", None, 0.3348667, 0.3347868, 3.426735, (30, 14)),
    ],
)
def test_cgd_agrees_with_r_survival(kind, look, estimate, se, z, events):
    now = reportgen.analyse(PARAMS / "cgd.yaml", look).now
    assert (math.exp(-now.estimate), now.se, now.z) == approx((estimate, se, z), abs=1e-6)
    results = results_json(kind, PARAMS / "cgd.yaml", look=look)["results"]
    assert (results["estimate"], results["se"], results["z"]) == approx((estimate, se, z), abs=1e-6)
    assert (results["control"]["events"], results["treatment"]["events"]) == events
    assert results["crossed"] == ("efficacy" if look == 2 else None)


@pytest.mark.parametrize(("name", "kind"), [("simulated-adam", "interim"), ("cgd", "final")])
def test_changing_the_priors_changes_no_byte_of_results(tmp_path, name, kind):
    other = {
        "equivalence": [0.5, 2],
        "level": 0.8,
        "thresholds": [0.6],
        "priors": {"odd": {"family": "normal", "centre": 3, "sd": 0.1}},
    }
    first = shipped(kind, name)
    second = report(kind, write_trial(tmp_path, example(name), interpretation=other))
    assert len(results_html(first)) >= 2
    assert results_html(first) == results_html(second)
    for part in ("design", "results"):
        assert json.dumps(first.values[part]) == json.dumps(second.values[part])
    assert first.values["interpretation"] != second.values["interpretation"]


def assert_mirrored(one, other, flip, key=""):
    effects = ("estimate", "median", "median_unbiased", "value", "efficacy_effect", "futility_effect", "harm_effect")
    if key == "absolute" and one:
        # Each is integrated over its own control arm's risk, so the two agree only nearly.
        assert one["median"] == approx(-other["median"], abs=0.02)
    elif isinstance(one, dict):
        # The default scenarios are round values, whose inverses are not.
        for name in one.keys() - {"fingerprint", "endpoint", "scenarios", "alternative_as_randomised"}:
            twin = {"control": "treatment", "treatment": "control"}.get(name, name)
            is_chance = name == "value" and key.endswith("_simulated")
            assert_mirrored(one[name], other[twin], flip, "chance" if is_chance else name)
    elif one is None:
        assert other is None
    elif key in ("ci", "model_ci", "interval", "repeated_ci", "equivalence"):
        assert [flip(end) for end in reversed(one)] == approx(other, abs=1e-7)
    elif key == "rises":
        assert one is not other
    elif isinstance(one, list):
        for pair in zip(one, other, strict=True):
            assert_mirrored(*pair, flip, key)
    else:
        assert (flip(one) if key in effects else one) == approx(other, abs=1e-7), key


@pytest.mark.parametrize("kind", ["design", "interim", "final"])
def test_swapping_the_arms_gives_the_mirror_image(tmp_path, kind):
    mirror = example("cgd")
    mirror["endpoint"]["benefit"], mirror["design"]["alternative"] = "higher", 2.5
    mirror["data"]["subjects"]["arms"] = {"control": "interferon", "treatment": "placebo"}
    mirror["interpretation"]["equivalence"] = [1, 4 / 3]
    first, second = results_json(kind, PARAMS / "cgd.yaml"), results_json(kind, write_trial(tmp_path, mirror))
    assert_mirrored(first, second, lambda ratio: 1 / ratio)


SUMMARIES = {
    "risk_difference": ({"events": 40, "n": 100}, {"events": 25, "n": 110}),
    "risk_ratio": ({"events": 40, "n": 100}, {"events": 25, "n": 110}),
    "odds_ratio": ({"events": 40, "n": 100}, {"events": 25, "n": 110}),
    "mean_difference": ({"mean": 140, "sd": 12, "n": 50}, {"mean": 134, "sd": 15, "n": 55}),
    "rate_ratio": ({"events": 140, "exposure": 90, "n": 100}, {"events": 101, "exposure": 95, "n": 100}),
    "hazard_ratio": ({"events": 40, "exposure": 90}, {"events": 25, "exposure": 95}),
}


@pytest.mark.parametrize("measure", SUMMARIES)
def test_every_measure_from_summaries_and_its_mirror(tmp_path, measure):
    def made(make, benefit, control, treatment):
        endpoint = {"name": "Outcome", "measure": measure, "benefit": benefit}
        looks = [{"control": control, "treatment": treatment}]
        return make("interim", write_trial(tmp_path, endpoint=endpoint, looks=looks, design={"size": 400}))

    first, second = made(undrawn, "lower", *SUMMARIES[measure]), made(report, "higher", *SUMMARIES[measure][::-1])
    assert first.values["results"]["z"] > 1.9
    assert "lower with New than with Old" in words_of(first.summary)
    doubled = "ratio" in measure and second.values["results"]["estimate"] >= 2
    assert ("times as high with New" if doubled else "higher with New than with Old") in words_of(second.summary)
    assert_mirrored(
        first.values, second.values, (lambda ratio: 1 / ratio) if "ratio" in measure else (lambda gap: -gap)
    )


def test_a_look_is_unchanged_by_what_is_added_later(tmp_path):
    early = example("cgd") | {"looks": [{"cutoff": "1989-04-30"}]}
    early["trial"]["unblinded"] = False
    later = example("cgd")
    later["looks"][0]["size"] = 18
    first, second = (report("interim", write_trial(tmp_path, trial), look=1) for trial in (early, later))
    assert first.results_json() == second.results_json()
    assert render_pdf(first, Style()) == render_pdf(second, Style())


def test_harm_is_worded_as_harm(tmp_path):
    design = {"alpha": 0.05, "sides": 2, "alternative": 0.7, "size": 230, "timing": [0.66, 1], "efficacy": OBF}
    document = undrawn("interim", write_trial(tmp_path, design=design, looks=[{"estimate": 1.9, "size": 152}]))
    summary = words_of(document.summary)
    assert document.values["results"]["crossed"] == "harm"
    for phrase in ("The harm boundary is crossed", "90% higher with New", "convinced of harm"):
        assert phrase in summary


@pytest.mark.parametrize("kind", ["design", "interim", "final"])
@pytest.mark.parametrize("interpretation", [{}, {"equivalence": [0.9, 1.1]}])
def test_non_inferiority_is_never_called_benefit(tmp_path, kind, interpretation):
    design = {"null_value": 1.3, "alternative": 1, "timing": [0.5, 1], "efficacy": OBF, "futility": OBF}
    looks = [{"estimate": 0.98, "size": 300}, {"estimate": 1.02, "size": 640, "final": True}]
    document = report(kind, write_trial(tmp_path, design=design, looks=looks, interpretation=interpretation))
    page = words_of(document.items()) + " ".join(item.get("svg", "") for item in document.items())
    assert "New is non-inferior to Old" in page
    assert "benefit" not in page.lower().replace("any benefit", "")  # whose chance is given beside the margin's


@pytest.mark.parametrize("measure", ["risk_difference", "risk_ratio", "odds_ratio"])
@pytest.mark.parametrize("events", [(0, 0), (0, 10), (10, 10), (4, 0)])
def test_none_or_all_still_gives_a_report(tmp_path, measure, events):
    look = {arm: {"events": count, "n": 10} for arm, count in zip(("control", "treatment"), events, strict=True)}
    endpoint, design = (
        BASE["endpoint"] | {"measure": measure},
        {"size": 99, "control_rate": 0.3, "timing": [0.5, 1], "efficacy": OBF},
    )
    document = report("interim", write_trial(tmp_path, endpoint=endpoint, design=design, looks=[look]))
    assert (document.values["results"]["z"] is None) == (events[0] == events[1])
    assert (document.values["results"]["estimate"] is None) == ("not estimable" in words_of(document.summary))


def every_example():
    for path in sorted(PARAMS.glob("*.yaml")):
        trial = load_trial(path)
        kinds = ["design", *["interim", "open"] * bool(trial.interim_numbers()), *["final"] * trial.has_ended]
        yield from (pytest.param(path, kind, id=f"{path.stem}-{kind}") for kind in kinds)


@pytest.mark.parametrize(("path", "kind"), list(every_example()))
def test_every_example_is_a_finished_document(path, kind):
    document = shipped(kind, path.stem)
    items = list(document.items())
    for item, following in zip(items, [*items[1:], {"kind": "heading", "level": 0}], strict=True):
        if item["kind"] == "heading":
            assert following["kind"] != "heading" or following["level"] > item["level"], item["text"]
        assert item["kind"] != "figure" or item["alt"]
    assert meant_for_programmers(document) == []
    assert not re.search(
        r"\b(nan|inf)\b|−0\.0+\b|[{}]|\bNone\.", words_of(item for item in items if item["kind"] != "prose")
    )
    assert render_pdf(document, Style()).startswith(b"%PDF")


def test_printing():
    assert [fmt.number(*pair) for pair in ((2.5, 0), (-2.5, 0), (2.675, 2), (-0.004, 2))] == ["3", "−3", "2.68", "0.00"]
    assert [fmt.percent(chance) for chance in (0, 0.0004, 0.0149, 0.35, 0.9996, 1)] == [
        "<0.1%",
        "<0.1%",
        "1.5%",
        "35%",
        ">99.9%",
        ">99.9%",
    ]
    assert [fmt.percent(0, exact=True), fmt.share(1, 1000), fmt.share(999, 1000), fmt.share(5, 5)] == [
        "0%",
        "<1%",
        ">99%",
        "100%",
    ]
