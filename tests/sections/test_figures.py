"""The measure of text, and the forest and the boundary figure, read back from what they draw."""

import json
import math
import re
import subprocess
import sys
from xml.etree import ElementTree

import pytest
from fontTools.ttLib import TTFont
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from reportgen._assets import FONTS
from reportgen.blocks import width_in_ems
from reportgen.blocks.plot import BAD, GOOD, INK, TREATMENT, letters, shortened, text_width, without_middle, wrapped
from reportgen.sections import _boundary_figure as boundaries
from reportgen.sections._forest import Axis, CompactForest, Forest, ForestRow, Mark, Panel

SVG = "{http://www.w3.org/2000/svg}"
NAMES = ["Admission to hospital for any cause", "WARFARIN WITH AMIODARONE, MAXIMUM", "心不全による入院または死亡" * 2]


def texts(svg):
    """The anchor of each, at half the height of a line above its baseline."""
    found = ElementTree.fromstring(svg).iter(f"{SVG}text")
    return {text.text: (float(text.get("x", "nan")), float(text.get("y", "nan")) - 3.5) for text in found}


def symbols(svg, colour, fill=None):
    """Those in the plot, and not the legend's."""
    groups = [group for group in ElementTree.fromstring(svg).iter(f"{SVG}g") if group.get("clip-path")]
    style = f"fill: {fill or colour}; stroke: {colour}"
    found = [use for group in groups for use in group.iter(f"{SVG}use") if use.get("style").startswith(style)]
    return [(float(use.get("x")), float(use.get("y"))) for use in found]


def test_the_table_of_advances_is_that_of_the_fonts(request):
    table, path = {}, FONTS / "advances.json"
    for weight in ("Regular", "Bold"):
        with TTFont(FONTS / f"Roboto-{weight}.ttf") as font:
            table[weight] = {"em": font["head"].unitsPerEm, "codes_by_width": {}}
            for code, glyph in sorted(font.getBestCmap().items()):
                table[weight]["codes_by_width"].setdefault(str(font["hmtx"][glyph][0]), []).append(code)
    if request.config.getoption("--renew-snapshots"):
        path.write_text(json.dumps(table, separators=(",", ":")) + "\n")
    assert json.loads(path.read_bytes()) == table, "if the fonts have changed, run this test with --renew-snapshots"


@pytest.mark.parametrize("weight", ["Regular", "Bold"])
@pytest.mark.parametrize("text", [*NAMES[:2], "−19.7 (−34.0 to −5.4)", "Ισχαιμικό επεισόδιο", "illicit little ills"])
def test_widths_agree_with_freetype(text, weight):
    font = FontProperties(fname=FONTS / f"Roboto-{weight}.ttf", size=8)
    points, *_ = text_to_path.get_text_width_height_descent(text, font, False)
    assert 72 * text_width(["x", f"x\n{text}"], 8, bold=weight == "Bold") == pytest.approx(points, rel=0.03)


def test_a_glyph_that_the_font_lacks_has_a_fair_width():
    assert width_in_ems("死亡") == 2
    assert width_in_ems("ש\u05b8") == width_in_ems("ש") == pytest.approx(width_in_ems("n"), rel=0.25)


def test_laying_out_tables_loads_no_plots():
    script = "import sys, reportgen.render._columns; print('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "False\n"


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("length", [9, 16, 25])
def test_a_name_is_fitted_by_its_width(name, length):
    for cut in (shortened(name, length), without_middle(name, length)):
        assert length - 4 < letters(cut) <= length
        start, end = cut.split("…")
        assert name.startswith(start) and name.endswith(end)
    lines = wrapped(name, length, 20).split("\n")
    assert max(map(letters, lines)) <= length
    assert "".join(lines).replace(" ", "") == name.replace(" ", "")


def test_wrapping_breaks_between_words_and_cuts_only_the_last_line():
    assert wrapped(NAMES[0], 14, 3) == "Admission to\nhospital for any\ncause"
    assert wrapped(NAMES[0], 14) == "Admission to\nhospital for a…"


def test_a_forest_puts_each_mark_at_its_value_and_by_its_label():
    rows = [
        ForestRow("Heading", strong=True),
        ForestRow("Single", [Mark(2, (1, 3), TREATMENT)], ["two"]),
        ForestRow("Paired", [Mark(4, (3, math.inf), TREATMENT), Mark(6, (5, 7), TREATMENT, face="white")], ["four"]),
    ]
    forest = Forest([Panel([Axis("Gain")], rows)], ["Value"])
    svg = forest.svg()
    at = texts(svg)
    single, raw = symbols(svg, TREATMENT.colour)
    [shrunken] = symbols(svg, TREATMENT.colour, "#ffffff")
    assert [single[0], raw[0], shrunken[0]] == pytest.approx([at[tick][0] for tick in "246"], abs=0.01)
    assert single[1] == pytest.approx(at["Single"][1], abs=1)
    assert raw[1] < at["Paired"][1] < shrunken[1]
    assert float(re.search(r'height="([\d.]+)pt"', svg)[1]) == pytest.approx(72 * forest.height)


def test_many_rows_close_up_to_fit_a_page():
    assert Forest([Panel([Axis("Gain")], [ForestRow("A trial", [Mark(1, (0, 2))])] * 90)]).height < 8


def test_a_compact_forest_is_centred_on_no_difference():
    rows = [
        ForestRow(name, [Mark(gap, (gap - 5, gap + 5), TREATMENT)], ["1", "2"]) for name, gap in (("A", 0), ("B", 10))
    ]
    svg = CompactForest([Panel([Axis("Points")], rows)], ["Drug", "Placebo"], ("Better", "Worse")).svg()
    assert [x for x, _ in symbols(svg, TREATMENT.colour)] == pytest.approx(
        [texts(svg)[tick][0] for tick in ("0", "10")]
    )


def test_the_headings_of_a_compact_forest_keep_apart_and_keep_a_long_word_whole():
    panel = Panel([Axis("Points")], [ForestRow("Death", [Mark(1, (0, 2))], ["1", "2", "3"])])
    svg = CompactForest([panel], ["Pembrolizumab", "Dexamethasone", "Usual care with aspirin"], ("a", "b")).svg()
    assert {"Pembrolizumab", "Dexamethasone", "Usual care", "with aspirin"} <= set(texts(svg))


def test_a_huge_early_boundary_does_not_flatten_the_figure_but_a_huge_result_is_shown():
    efficacy = boundaries.Boundary("efficacy", "Efficacy", [(20, 30.0), (40, 4.0)], ahead=[(100, 2.0)])
    harm = boundaries.Boundary("harm", "Harm", boundaries.finite_points([20, 40, 100], [-math.inf, -2.0, None]))
    path = boundaries.Path("Observed", [boundaries.Result(40, -10.0, "Look 2")])
    panel = boundaries.Panel(boundaries.z_axis(), [efficacy, harm], path)
    svg = boundaries.boundary_figure([panel], boundaries.SizeAxis("Events"))
    at, [result], [ahead], [bound] = texts(svg), symbols(svg, INK), symbols(svg, GOOD, "#ffffff"), symbols(svg, BAD)
    assert [result[0], bound[0], ahead[0]] == pytest.approx([at["40"][0], at["40"][0], at["100"][0]], abs=0.01)
    assert result[1] == pytest.approx(at["−10"][1], abs=1)
    assert "5" in at and "10" not in at and "As planned" not in at
