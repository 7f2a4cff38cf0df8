"""The primary endpoint within subgroups."""

from collections.abc import Mapping, Sequence

from reportgen._terms import sentence_case
from reportgen.analysis import MOST_LEVELS, Comparison, Subgroups
from reportgen.blocks import Block, Figure, Finding, Group, Note, needs, omitted
from reportgen.blocks import format as fmt
from reportgen.sections._comparisons import comparison_name, for_each_primary
from reportgen.sections._forest import Entry, forest
from reportgen.sections._views import words_of
from reportgen.sections._words import Words
from reportgen.stats.estimation import Arm

_ROWS_IN_FIGURE = 28


@needs("two arms with a result, and data.subjects.subgroups or the look's own subgroups")
@for_each_primary
def subgroups(analysis: Comparison) -> Block:
    """A forest plot of the subgroups, with a test of interaction for each."""
    words, look = words_of(analysis), analysis.now
    if words.one_arm or analysis.is_withheld or not look.analysed:
        return Group()
    if not analysis.subgroups:
        return _omitted(analysis)
    overall = Entry("All patients", look.estimate, look.model_interval, extra=_tallies(look.arms), strong=True)
    figures, tested, notes = [[overall]], {}, []
    for column, found in analysis.subgroups.items():
        if found is None:
            title = column if look.spec.subgroups or not look.cohort else look.cohort.variables[column].title
            notes.append(Note(f"{title} has more than {MOST_LEVELS} levels, which is too many for subgroups."))
            continue
        if found.interaction_p is not None:
            tested[found.title] = found
        entries = _entries(words, found)
        if len(figures[-1]) + len(entries) > _ROWS_IN_FIGURE:
            figures.append([overall])
        figures[-1] += entries
    text, counts = _finding(tested), words.tally_heading
    has_counts = any(entry.extra[0] for entries in figures for entry in entries)
    caption = f"The {words.measure} in subgroups, with nominal 95% intervals. "
    if has_counts:
        caption += f"{counts} are given for {words.treatment} and then {words.control}. "
    caption += "A small interaction p suggests that the effect differs between the levels."
    if look.has_two_analyses:
        caption += " Unlike the test, these estimates are adjusted for the covariates."
    headings = ["Estimate\n(95% interval)", counts.replace("/", "/\n") if has_counts else "", "Inter-\naction p"]
    drawn = [Figure(caption, text, forest(words, entries, headings), "subgroups-figure") for entries in figures]
    return Group(Finding(text), *drawn, _trends(tested), *notes)


def _omitted(each: Comparison) -> Block:
    data, what = each.study.data, "Subgroups"
    if data and data.subjects.subgroups and not each.whole.is_one_comparison:
        what = f"Subgroups for {comparison_name(each)}"
    return omitted(what, "No patient data on subgroups were supplied.", "patient data, with data.subjects.subgroups")


def _tallies(arms: Sequence[Arm]) -> list[str]:
    cells = ["/".join(str(count) for count in (arm.events, arm.n) if count is not None) for arm in arms]
    return [" v ".join(cells) if all(cells) else ""]


def _entries(words: Words, found: Subgroups) -> list[Entry]:
    entries = [Entry(found.title, extra=["", fmt.p_value(found.interaction_p)], strong=True)]
    for level in found.levels:
        name = f"\u2003{sentence_case(level.name)}"
        entries.append(Entry(name, level.estimate, level.interval, words.pen, _tallies(level.arms)))
    return entries


def _trends(tested: Mapping[str, Subgroups]) -> Block | None:
    trends = [f"{title}, {fmt.p_clause(found.trend_p)}" for title, found in tested.items() if found.trend_p is not None]
    if not trends:
        return None
    return Note(f"The test for a steady trend in the effect, over levels that have an order: {'; '.join(trends)}.")


def _finding(tested: Mapping[str, Subgroups]) -> str:
    if not tested:
        return "There are too few data to compare the effect between subgroups."
    uneven = [f"{title} ({fmt.p_clause(found.interaction_p)})" for title, found in tested.items() if found.may_differ]
    text = "No test suggests that the effect differs between subgroups."
    if uneven:
        text = f"The effect may differ by {fmt.listed(uneven)}."
    elif sloped := [title for title, found in tested.items() if found.may_have_trend]:
        text = f"The effect may change steadily with {fmt.listed(sloped)}, though no test of interaction shows it."
    return f"{text} Such tests (of interaction) often miss a real difference, and are not adjusted for their number."
