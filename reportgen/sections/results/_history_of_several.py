"""The looks so far, for a trial with several comparisons."""

from reportgen.analysis._comparison import Comparison
from reportgen.analysis._look import Look
from reportgen.analysis._trial import TrialAtLook
from reportgen.blocks import Block, Finding, Group, Table
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import Row
from reportgen.sections._comparisons import comparison_name
from reportgen.sections._views import words_of
from reportgen.sections.results._procedure import names
from reportgen.sections.results._scope import dropped_after
from reportgen.sections.results._verdicts import crosses_harm_rule, is_watched


def _dropped(analysis: TrialAtLook, number: int) -> list[str]:
    return list(
        dict.fromkeys(words_of(each).treatment for each in analysis.comparisons if dropped_after(each) == number)
    )


def _decision(analysis: TrialAtLook, number: int) -> str:
    looks, dropped = analysis.whole.looks, _dropped(analysis, number)
    look = looks[number - 1]
    if look.final:
        return "Overrun" if number > 1 and looks[number - 2].decision == "stop" else "Final analysis"
    parts = [*([look.decision] if look.decision else []), *([f"drop {fmt.listed(dropped)}"] if dropped else [])]
    return fmt.capitalised("; ".join(parts)) or ("This look" if number == len(looks) else "Not recorded")


def _look_row(each: Comparison, look: Look) -> Row:
    words, planned = words_of(each), each.plan.size
    kind = ", overrun" if look.overrun else ", its last analysis" if look.spec.final else ""
    kind += ", harm boundary crossed" * crosses_harm_rule(each, look)
    cells = [
        f"Look {look.number}{kind}",
        fmt.ABSENT if look.size is None else ("about " if look.size_is_implied else "") + words.size(look.size),
        fmt.share(look.progress, planned) if planned and look.progress is not None else fmt.ABSENT,
        words.effect_and_interval(look.centre, look.interval),
        fmt.number(look.z, 2),
    ]
    return Row(cells, "indented")


def history_of_several(analysis: TrialAtLook) -> Block:
    looks = analysis.whole.looks
    if len(looks) == 1 and looks[0].decision is None and not looks[0].dropped:
        return Group()
    held = [
        [str(number), fmt.short_date(look.cutoff) if look.cutoff else "Not given", _decision(analysis, number)]
        for number, look in enumerate(looks, 1)
    ]
    rows = []
    for each in filter(is_watched, analysis.comparisons):
        if each.now.analysed:
            rows.append(Row([f"{comparison_name(each)} ({words_of(each).measure})"], "heading"))
            rows += [_look_row(each, look) for look in each.looks]
    columns = ["Comparison", "Information", "Share of plan", "Estimate (nominal 95% interval)", "z"]
    if all(row.style == "heading" or row.cells[2] == fmt.ABSENT for row in rows):
        del columns[2]
        rows = [Row([*row.cells[:2], *row.cells[3:]], row.style) for row in rows]
    return Group(
        Table(
            "The looks held, and the decision after each.",
            ["Look", "Cut-off", "Decision"],
            held,
            text_columns=(0, 1, 2),
            key="history-table",
        ),
        Table(
            "The primary and the tested comparisons, at each look that analysed them.",
            columns,
            rows,
            ["The statistic z is the result's distance from the value being tested, in standard errors."],
            key="estimates-history-table",
        )
        if rows
        else None,
    )


def _news(analysis: TrialAtLook) -> Finding | None:
    number = analysis.look_number
    rejected = [each for each in analysis.comparisons if each.verdict and each.verdict.rejected_at == number]
    first = [each for each in analysis.comparisons if each.is_current and len(each.looks) == 1]
    alarms = [
        each
        for each in analysis.comparisons
        if each.is_current and crosses_harm_rule(each, each.now)
        if not (each.previous and crosses_harm_rule(each, each.previous))
    ]
    parts = {
        "Harm boundary newly crossed": names(alarms),
        f"Dropped after look {number - 1}": fmt.listed(_dropped(analysis, number - 1)),
        "Analysed for the first time": names(first),
        "Null hypotheses newly rejected": names(rejected),
    }
    text = " ".join(f"{what}: {which}." for what, which in parts.items() if which)
    return Finding(text) if text else None


def changes_of_several(analysis: TrialAtLook) -> Block:
    """The table of looks has the estimates."""
    return Group(_news(analysis) if analysis.look_number > 1 else None)
