"""The reader's own prior, and tables that can be searched, in real Chromium."""

import json
import math
from contextlib import contextmanager

import pytest
from pytest import approx
from scipy import stats
from support import BASE, MARKUP, example, report, shipped, undrawn, write_trial

from reportgen.blocks import Row, Table
from reportgen.render.document import document_of
from reportgen.render.html import render_html
from reportgen.render.style import Style
from reportgen.stats.bayes import Normal

ZONES = ("p_inferior", "p_equivalent", "p_superior")


@pytest.fixture
def opened(browser, tmp_path):
    """A report, from a file. On leaving, nothing may have been logged or requested."""

    @contextmanager
    def open_report(document, **options):
        path, trouble = tmp_path / "report.html", []
        path.write_bytes(render_html(document, Style()))
        with browser.new_context(**options) as context:
            page = context.new_page()
            for event in ("console", "pageerror", "dialog"):
                page.on(event, trouble.append)
            page.on(
                "request", lambda request: request.url.startswith((path.as_uri(), "data:")) or trouble.append(request)
            )
            page.goto(path.as_uri())
            yield page
        assert trouble == []

    return open_report


def shown(page):
    """The three chances; then the median, its interval and the chance of benefit."""
    chances = [float(cell.get_attribute("data-value")) for cell in page.locator(".explorer .tiles b").all()]
    return chances + json.loads(page.locator(".explorer .finding").get_attribute("data-values"))


def type_in(page, **values):
    for name, value in values.items():
        page.fill(f"[name={name}]", str(value))


def with_a_margin(folder):
    margin = {"design": {"null_value": 1.3, "alternative": 1}, "looks": [{"estimate": 1.05, "size": 300}]}
    outside = {"external": {"Other": {"estimate": 0.7, "se": 0.2, "from_look": 1}}}
    return write_trial(folder, BASE | margin, interpretation=outside)


@pytest.mark.parametrize(
    ("kind", "name"), [("final", "colon"), ("interim", "drug-programme"), ("interim", "single-arm"), ("interim", None)]
)
def test_each_named_prior_agrees_with_the_report(opened, tmp_path, kind, name):
    document = shipped(kind, name) if name else report(kind, with_a_margin(tmp_path))
    with opened(document) as page:
        for index, prior in enumerate(document.values["interpretation"]["priors"].values()):
            page.select_option(".explorer select", index=index)
            expected = [*(prior[zone] for zone in ZONES), prior["median"], *prior["interval"], prior["p_benefit"]]
            assert shown(page) == approx(expected, abs=1e-6)


def test_typed_values_agree_with_python(opened):
    document = shipped("final", "eolia")
    results = document.values["results"]
    with opened(document) as page:
        for centre, spread, lower, upper in ((0.5, 0.1, 0.6, 0.8), (3, 0.01, 1, 1), (1, 50, 0.2, 0.7)):
            type_in(page, centre=centre, spread=spread, lower=lower, upper=upper)
            after = Normal(math.log(centre), spread).update(math.log(results["estimate"]), results["se"])
            low, high = after.below(math.log(lower)), after.below(math.log(upper))
            summary = map(math.exp, (after.mean, *after.interval()))
            assert shown(page) == approx([1 - high, high - low, low, *summary, after.below(0)], abs=1e-6)
        assert f"ECMO is better than Conventional ventilation is {after.below(0):.1%}" in page.inner_text(
            ".explorer .finding"
        )
        for bad in ({"centre": -1}, {"centre": ""}, {"centre": 1, "spread": 0}, {"spread": 1, "lower": 2}):
            type_in(page, **bad)
            assert "must" in page.inner_text(".explorer .finding")
            assert page.locator(".explorer .tiles b").all_inner_texts() == ["–"] * 3


def test_a_typed_beta_agrees_with_scipy(opened):
    document = shipped("interim", "single-arm")
    arm = document.values["results"]["treatment"]
    with opened(document) as page:
        for centre, weight in ((0.1, 0.5), (0.55, 5000)):
            type_in(page, centre=centre, spread=weight, lower=0.54, upper=0.56)
            after = stats.beta(centre * weight + arm["events"], (1 - centre) * weight + arm["n"] - arm["events"])
            assert shown(page)[:4] == approx(
                [after.cdf(0.54), after.cdf(0.56) - after.cdf(0.54), after.sf(0.56), after.median()], abs=1e-6
            )


def test_keyboard_on_a_phone(opened):
    with opened(shipped("final", "colon"), viewport={"width": 360, "height": 700}, has_touch=True) as page:
        before, curve = shown(page), page.get_attribute("polyline.posterior", "points")
        page.focus(".explorer select")
        for key in ("Tab", *["ArrowRight"] * 5):
            page.keyboard.press(key)
        assert float(page.input_value("[name=centre]")) > 1
        assert shown(page)[2] < before[2]
        assert page.get_attribute("polyline.posterior", "points") != curve
        assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_without_scripts_and_in_print_the_contours_remain(opened):
    document = shipped("final", "eolia")
    contours = "#" + next(item["id"] for item in document.items() if item.get("key") == "contours-figure")
    for scripts, media in ((False, "screen"), (True, "print")):
        with opened(document, java_script_enabled=scripts) as page:
            page.emulate_media(media=media)
            assert (page.is_visible(".explorer"), page.is_visible(contours)) == (False, True)


def test_markup_stays_text_in_the_script(opened, tmp_path):
    trial, name = example("eolia"), " ".join(MARKUP) + " '></script><img src=x onerror=alert(1)>"
    trial["trial"]["treatment"] = name
    trial["interpretation"]["priors"] = {name: {"family": "normal", "centre": 1, "sd": 1}}
    with opened(report("final", write_trial(tmp_path, trial))) as page:
        assert name in page.inner_text(".explorer .finding")
        assert page.locator(".explorer option").first.text_content() == name


@pytest.mark.parametrize(
    ("measure", "treated", "outside"),
    [("odds_ratio", 0, False), ("odds_ratio", 0, True), ("risk_ratio", 1, False), ("risk_difference", 0, False)],
)
def test_with_few_events_it_uses_the_likelihood_itself(opened, tmp_path, measure, treated, outside):
    effects = (-0.1, 0.02) if measure == "risk_difference" else (0.5, 1.2)
    trial = write_trial(
        tmp_path,
        endpoint=BASE["endpoint"] | {"measure": measure},
        design={"alternative": effects[0], "null_value": effects[1]},
        looks=[{"control": {"events": 5, "n": 40}, "treatment": {"events": treated, "n": 40}, "final": True}],
        interpretation={"external": {"Other": {"estimate": 0.7, "se": 0.5, "from_look": 1}} if outside else {}},
    )
    document = report("final", trial)
    with opened(document) as page:
        for index, prior in enumerate(document.values["interpretation"]["priors"].values()):
            page.select_option(".explorer select", index=index)
            if prior["median"] is None:
                assert "a flat prior has no posterior" in page.inner_text(".explorer .finding")
            else:
                expected = [*(prior[zone] for zone in ZONES), prior["median"], *prior["interval"], prior["p_benefit"]]
                assert shown(page) == approx(expected, abs=1e-6)


def test_it_can_be_tried_on_each_comparison(opened, tmp_path):
    walk = {"name": MARKUP[7], "measure": "mean_difference", "benefit": "higher", "role": "secondary"}
    wary = {"equivalence": [0, 5], "priors": {"wary": {"family": "normal", "centre": -2, "sd": 4}}}
    trial = write_trial(
        tmp_path,
        design={"null_value": 1.3, "alternative": 1},
        endpoints={"walk": walk},
        looks=[{"estimate": 1.05, "size": 300, "endpoints": {"walk": {"estimate": 9, "se": 5}}, "final": True}],
        interpretation={"endpoints": {"walk": wary}},
    )
    document = undrawn("final", trial)
    found = document.values["interpretation"]["comparisons"]
    with opened(document, viewport={"width": 360, "height": 700}) as page:
        for place, key, top in ((1, "walk", "Superior"), (0, "primary", "Beyond the range")):
            page.select_option(".comparison select", index=place)
            assert page.inner_text(".tiles .superior span") == top
            type_in(page, centre=2, spread=1)
            for index, prior in enumerate(found[key]["treatment"]["priors"].values()):
                page.select_option(".start select", index=index)
                expected = [*(prior[zone] for zone in ZONES), prior["median"], *prior["interval"], prior["p_benefit"]]
                assert shown(page) == approx(expected, abs=1e-6)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_table_is_searched_and_sorted_from_the_keyboard_and_is_whole_in_print_or_without_scripts(opened):
    rows = [Row(["Skin"], "heading"), Row(["Any", "1,300", "1.0"], "strong"), ["Rash", "9 (1%)", "−2.0 (−3 to 1)"]]
    rows += [["Érythema", "80 (8%)", "–"], ["Itch", "10 (1%)", "−10.5 (−12 to 1)"]]
    rows += [Row(["Liver"], "heading"), ["<script>", "2", "0.5"], ["Injury", "1,200 (60%)", "3.0"]]
    whole = ["Skin", "Any", "Rash", "Érythema", "Itch", "Liver", "<script>", "Injury"]
    document = document_of(Table("Events.", ["Term", "Patients", "Difference"], rows, searchable=True))

    def terms(page):
        return page.locator("tbody tr:visible > :first-child").all_inner_texts()

    def after(page, *keys):
        for key in keys:
            page.keyboard.press(key)
        return terms(page)

    with opened(document, viewport={"width": 360, "height": 700}) as page:
        page.focus(".search input")
        most_first = ["Liver", "Injury", "<script>", "Skin", "Any", "Érythema", "Itch", "Rash"]
        assert after(page, "Tab", "Tab", "Tab", "Enter") == most_first
        assert page.inner_text("[aria-sort=descending]") == "Patients"
        assert after(page, "Tab", "Space", "Space") == ["Skin", "Any", "Itch", "Rash", "Érythema", *whole[5:]]
        assert after(page, "Enter") == whole
        for text, found in (("ERY", ["Skin", "Any", "Érythema"]), ("liver", whole[5:]), ("(", [])):
            page.fill(".search input", text)
            assert terms(page) == found
        assert page.inner_text(".search span") == "0 of 5 rows match."
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        page.emulate_media(media="print")
        assert terms(page) == whole
    with opened(document, java_script_enabled=False) as page:
        assert (terms(page), page.is_visible(".search"), page.locator("button").count()) == (whole, False, 0)


@pytest.mark.parametrize(("kind", "name"), [("final", "colon"), ("interim", "drug-programme")])
def test_on_a_phone_nothing_is_lost_off_the_side(opened, kind, name):
    def each(selector, expression):
        return page.eval_on_selector_all(selector, f"all => all.map(one => {expression})")

    with opened(shipped(kind, name), viewport={"width": 390, "height": 800}) as page:
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        assert min(each(".bar div", "one.clientWidth")) > 250
        assert max(each(".summary td, .cards td", "one.getBoundingClientRect().right")) <= 390
        # Labels are drawn at 8 points, in a figure whose own units are points.
        assert min(each("figure img", "8 * one.clientWidth / (one.naturalWidth * 0.75)")) >= 10
        page.locator(".whole").first.click()
        assert each(".whole + .scroll", "one.scrollWidth > one.clientWidth")[:2] == [False, True]


def test_on_a_phone_a_wide_row_is_a_card_whose_cells_are_named(opened):
    columns = ["Hypothesis", "Estimate", "Interval", "Information", "Statistic", "Boundary", "Verdict"]
    rows = [["Death from any cause", "0.71", "0.55 to 0.92", "62%", "2.94", "2.84", "Crossed"]]
    table = Table("", columns, rows, spans=[("", 5), ("Efficacy", 2)])
    with opened(document_of(table), viewport={"width": 390, "height": 800}) as page:
        verdict, name = page.get_by_text("Crossed"), "cell => getComputedStyle(cell, '::before').content"
        assert verdict.evaluate("cell => cell.getBoundingClientRect().right") <= 390
        assert verdict.evaluate(name) == '"Efficacy: Verdict"'
        page.set_viewport_size({"width": 1000, "height": 800})
        assert (verdict.evaluate(name), page.is_visible("thead")) == ("none", True)


@pytest.mark.parametrize("likelihood", ["exact", "normal"])
def test_efficacy_is_typed_and_shown_in_per_cent(opened, tmp_path, likelihood):
    priors = {"wary": {"family": "normal", "centre": 0.8, "sd": 0.4}}
    beliefs = {"equivalence": [0.4, 0.7], "likelihood": likelihood, "priors": priors}
    document = undrawn("interim", write_trial(tmp_path, example("vaccine"), interpretation=beliefs), look=1)
    prior = document.values["interpretation"]["priors"]["wary"]
    efficacies = [100 * (1 - ratio) for ratio in (prior["median"], *reversed(prior["interval"]))]
    with opened(document) as page:
        assert [page.input_value(f"[name={name}]") for name in ("centre", "lower", "upper")] == ["20", "30", "60"]
        assert shown(page) == approx([*(prior[zone] for zone in ZONES), *efficacies, prior["p_benefit"]], abs=1e-4)
        assert "vaccine efficacy is above 60%" in page.inner_text(".explorer .finding")
