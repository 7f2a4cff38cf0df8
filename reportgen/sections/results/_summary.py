"""The Results on page one. Each part is cut to a number of rows, and says what it leaves out and where that is."""

from reportgen.analysis._trial import TrialAtLook
from reportgen.blocks import Block, Group
from reportgen.blocks._blocks import Custom
from reportgen.sections._views import words_of
from reportgen.sections.results._summary_changes import what_moved
from reportgen.sections.results._summary_effects import benefit_and_harm, effect_rows
from reportgen.sections.results._summary_signals import safety_signals
from reportgen.sections.results._summary_standing import standing
from reportgen.sections.results._verdicts import is_watched

_ROWS = 21  # that the page holds, over its two tables and its figure
_MOST_HYPOTHESES, _MOST_EFFECTS, _FEWEST_SIGNALS = 8, 10, 4


def _part(title: str, *blocks: Block | None) -> Block | None:
    items = Group(*blocks)._items()
    return Custom("panel", part="results", brief=True, title=title, blocks=items) if items else None


def summary(analysis: TrialAtLook) -> Block:
    """Where the trial stands, benefit and harm, the safety signals, and what has changed."""
    effects = effect_rows(analysis)
    most = _MOST_HYPOTHESES - 3 * bool(analysis.open_queries and analysis.review)
    hypotheses = min(sum(map(is_watched, analysis.comparisons)), most) if analysis.others else 0
    room = _ROWS - hypotheses - min(len(effects), _MOST_EFFECTS) - 3 * bool(analysis.open_queries)
    effects_title = "The arms compared" if words_of(analysis).non_inferiority else "Benefit and harm"
    return Group(
        _part(
            f"Results: {'how the trial ended' if analysis.kind.has_ended else 'where the trial stands'}",
            *standing(analysis, most),
        ),
        _part(effects_title, *benefit_and_harm(analysis, effects, _MOST_EFFECTS)),
        _part("Safety signals", *safety_signals(analysis, max(room - 8, _FEWEST_SIGNALS))),
        _part("Since the last look", what_moved(analysis)),
    )
