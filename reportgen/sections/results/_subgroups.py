"""The primary endpoint within subgroups."""

from collections.abc import Sequence

from reportgen._terms import sentence_case
from reportgen.analysis import MOST_LEVELS, Level, TrialAtLook, within_levels
from reportgen.blocks import Block, Figure, Finding, Group, Note, omitted
from reportgen.blocks import format as fmt
from reportgen.sections._comparisons import comparison_name, for_each_primary
from reportgen.sections._forest import Entry, forest
from reportgen.sections._views import words_of
from reportgen.sections.results._cells import level_label
from reportgen.stats.estimation import Arm

_ROWS_IN_FIGURE = 28
_RELATIONS = {"is": "", "up_to": "Up to ", "over": "Over ", "missing": "Not recorded"}


def _tallies(arms: Sequence[Arm]) -> list[str]:
    return [" v ".join(f"{arm.n}" if arm.events is None else f"{arm.events}/{arm.n}" for arm in arms)]


def _name(level: Level) -> str:
    return _RELATIONS[level.relation] + level_label(level.value)


@for_each_primary
def subgroups(analysis: TrialAtLook) -> Block:
    """A forest plot of the subgroups, with a test of interaction for each."""
    words, look, data = words_of(analysis), analysis.now, analysis.study.data
    if words.one_arm or not (look.analysed or analysis.whole.is_one_comparison):
        return Group()
    if not (data and data.subjects.subgroups and look.patients and look.spec.is_from_data):
        some = data and data.subjects.subgroups and not analysis.whole.is_one_comparison
        what = f"Subgroups for {comparison_name(analysis)}" if some else "Subgroups"
        return omitted(
            what, "No patient data on subgroups were supplied.", "patient data, with data.subjects.subgroups"
        )
    overall, scale = (
        Entry("All patients", look.estimate, look.model_interval, extra=_tallies(look.arms), strong=True),
        words.scale,
    )
    figures, values, tests, notes = [[overall]], {}, dict[str, float](), []
    for name in data.subjects.subgroups:
        variable = look.patients.cohort.variables[name]
        if (found := within_levels(analysis, variable)) is None:
            notes.append(Note(f"{variable.title} has more than {MOST_LEVELS} levels, which is too many for subgroups."))
            continue
        levels, p = found
        entries, results = [Entry(variable.title, extra=["", fmt.p_value(p)], strong=True)], {}
        for level in levels:
            entries.append(
                Entry(
                    f"\u2003{sentence_case(_name(level))}",
                    level.estimate,
                    level.interval,
                    words.pen,
                    _tallies(level.arms),
                )
            )
            results[_name(level)] = {
                "estimate": None if level.estimate is None else scale.natural(level.estimate),
                "ci": level.interval and scale.natural_range(level.interval),
            }
        values[name] = {"interaction_p": p, "levels": results}
        if p is not None:
            tests[variable.title] = p
        if len(figures[-1]) + len(entries) > _ROWS_IN_FIGURE:
            figures.append([overall])
        figures[-1] += entries
    uneven = [f"{name} ({fmt.p_clause(p)})" for name, p in tests.items() if p < 0.05]
    text = (
        f"The effect may differ by {fmt.listed(uneven)}."
        if uneven
        else "No test suggests that the effect differs between subgroups."
    )
    text = (
        f"{text} Such tests (of interaction) often miss a real difference, and are not adjusted for their number."
        if tests
        else "There are too few data to compare the effect between subgroups."
    )
    counts = words.tally_heading
    caption = (
        f"The {words.measure} in subgroups, with nominal 95% intervals. {counts} are given for {words.treatment} "
        f"and then {words.control}. A small interaction p suggests that the effect differs between the levels."
    )
    headings = ["Estimate\n(95% interval)", counts.replace("/", "/\n"), "Inter-\naction p"]
    return Group(
        Finding(text),
        *(Figure(caption, text, forest(words, entries, headings), "subgroups-figure") for entries in figures),
        *notes,
        values={"results": {"subgroups": values}},
    )
