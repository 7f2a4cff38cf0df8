"""The short cuts that other tests rely on."""

import pytest
from costs import is_costly
from support import PARAMS, cli_here, results_json, shipped, undrawn, words_of


@pytest.mark.parametrize(("kind", "name"), [("design", "cgd"), ("final", "cgd"), ("interim", "single-arm")])
def test_leaving_figures_blank_changes_no_number_and_no_word(kind, name):
    blank, drawn = undrawn(kind, PARAMS / f"{name}.yaml"), shipped(kind, name)
    assert (blank.values, words_of(blank.items())) == (drawn.values, words_of(drawn.items()))


def run_a_command():
    return cli_here("--version")


@pytest.mark.parametrize(
    ("test", "fixtures", "costly"),
    [
        (lambda: results_json("design", "trial.yaml"), [], False),
        (lambda: [shipped(kind, "cgd") for kind in ("design", "final")], [], True),
        (lambda: run_a_command(), [], True),
        (lambda: None, ["tmp_path", "run_a_command"], True),
    ],
)
def test_what_make_quick_leaves_out(test, fixtures, costly):
    assert is_costly(test, fixtures) == costly
