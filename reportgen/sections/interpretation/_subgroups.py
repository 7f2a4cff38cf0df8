"""Each subgroup's own estimate, beside the one that allows for the other levels of its factor."""

from reportgen._terms import sentence_case
from reportgen.analysis import Comparison, TrialAtLook
from reportgen.analysis.beliefs import Beliefs, InProportion, Shrunken, subgroups_in_proportion
from reportgen.blocks import Block, Figure, Finding, Group, Note, needs
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import GREY, INK, Pen, wrapped
from reportgen.sections._axes import axis_name
from reportgen.sections._comparisons import for_each_primary
from reportgen.sections._forest import Axis, Forest, ForestRow, Mark, Panel
from reportgen.sections._views import words_of
from reportgen.sections._withheld import unless_withheld
from reportgen.sections._words import Words, level_name

_ALONE, _SHRUNKEN = Pen(GREY, "-", "o"), Pen(INK, "-", "D")


@needs("subgroups, and an overall estimate")
@unless_withheld
def shrunken_subgroups(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """One forest plot of raw and shrunken estimates, with a sentence on the level that moved most."""
    return for_each_primary(lambda each: _of_one(each, beliefs.of(each.question)))(analysis)


def _of_one(each: Comparison, beliefs: Beliefs) -> Block:
    if each.is_withheld or (found := subgroups_in_proportion(beliefs, each)) is None:
        return Group()
    words, level = words_of(each), level_name(beliefs.level)
    rows = []
    for levels in found.factors.values():
        rows.append(ForestRow(wrapped(levels[0].title, 24, 4), strong=True))
        rows += [_row(words, shrunken) for shrunken in levels]
    forest = Forest(
        [Panel([Axis(axis_name(words), words)], rows)],
        ["Alone\n(95% interval)", f"Shrunken\n({level} interval)"],
        [(Mark(pen=_ALONE, face="white"), "Alone, as in the Results"), (Mark(pen=_SHRUNKEN, size=4.5), "Shrunken")],
    )
    caption = (
        f"The {words.measure} in each subgroup, alone and shrunken. Small groups stray by chance, so each is drawn "
        "towards the other levels of its factor: the less data it has, the further."
    )
    text = _finding(each, found, level)
    figures = [Figure(caption, text, page.svg(), "shrunken-subgroups-figure") for page in forest.pages()]
    single = [levels[0].title for levels in found.factors.values() if len(levels) == 1]
    notes = [Note(f"There is only one level of {fmt.listed(single)}, so nothing to draw it towards.")] if single else []
    return Group(Finding(text), *figures, *notes)


def _row(words: Words, level: Shrunken) -> ForestRow:
    marks = [
        Mark(level.raw.estimate, level.raw.interval, _ALONE, "white", 4.5),
        Mark(level.median, level.interval, _SHRUNKEN, size=4),
    ]
    cells = [words.effect_and_interval(mark.estimate, mark.interval) for mark in marks]
    return ForestRow(wrapped(sentence_case(level.raw.name), 24, 4), marks, cells, indent=1)


def _finding(each: Comparison, found: InProportion, level: str) -> str:
    if (most := found.moved_most) is None:
        return "No subgroup's estimate moves when the others are allowed for."
    words = words_of(each)
    return (
        f"The subgroup that moves most is “{most.title}: {sentence_case(most.raw.name)}”. Its "
        f"{words.measure} is {words.effect(most.raw.estimate)} alone, and {words.effect(most.median)} ({level} "
        f"interval {words.interval(most.interval)}) when the other levels are allowed for. The chance of "
        f"{words.success_noun} there is then {fmt.percent(most.p_benefit)}."
    )
