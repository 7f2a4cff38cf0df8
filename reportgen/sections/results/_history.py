"""The looks so far, and what the committee decided."""

from collections.abc import Callable

from reportgen.analysis import Comparison, Look, TrialAtLook
from reportgen.blocks import Block, Finding, Group, Row, Table
from reportgen.blocks import format as fmt
from reportgen.sections._comparisons import comparison_name, dropped_after
from reportgen.sections._views import words_of
from reportgen.sections._words import share_of_plan
from reportgen.sections.results._procedure import names
from reportgen.sections.results._verdicts import crosses_harm_rule, crossing, is_watched


def _dropped(analysis: TrialAtLook, number: int) -> list[str]:
    return list(
        dict.fromkeys(words_of(each).treatment for each in analysis.comparisons if dropped_after(each) == number)
    )


def _decision_on_several(analysis: TrialAtLook, number: int) -> str:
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
        [
            str(number),
            fmt.short_date(look.cutoff) if look.cutoff else "Not given",
            _decision_on_several(analysis, number),
        ]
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


def _decision(analysis: TrialAtLook, look: Look) -> str:
    if look.spec.final:
        return "Overrun" if look.overrun else "Final analysis"
    if look.spec.decision is None:
        return "This look" if look is analysis.now else "Not recorded"
    return look.spec.decision.capitalize()


def _crossed(analysis: TrialAtLook, look: Look) -> str:
    if look.overrun:
        return fmt.ABSENT
    kinds = ["harm"] if crosses_harm_rule(analysis, look) else []
    if analysis.monitoring and analysis.plan.has_rule and (kind := crossing(analysis, look)):
        kinds.append(words_of(analysis).boundary(kind))
    return fmt.capitalised(fmt.listed(list(dict.fromkeys(kinds)))) or fmt.ABSENT


def monitoring_history(analysis: TrialAtLook) -> Block:
    """Each look held, with its estimate and the decision that followed."""
    if analysis.others:
        return history_of_several(analysis)
    words, looks, planned = words_of(analysis), analysis.looks, analysis.plan.size
    if len(looks) == 1 and looks[0].spec.decision is None:
        return Group()
    columns: dict[str, Callable[[Look], str]] = {
        "Look": lambda look: str(look.number),
        "Cut-off": lambda look: fmt.short_date(look.cutoff) if look.cutoff else fmt.ABSENT,
        fmt.capitalised(words.unit): lambda look: fmt.number(look.size),
        share_of_plan(analysis.plan): lambda look: (
            fmt.share(look.progress, planned) if planned and look.progress is not None else fmt.ABSENT
        ),
        f"{fmt.capitalised(words.measure)} (95% interval)": lambda look: words.effect_and_interval(
            look.centre, look.interval
        ),
        f"Nominal p, {words.p_heading}": lambda look: fmt.p_value(words.design_p(look.p_one_sided)),
        "Boundary crossed": lambda look: _crossed(analysis, look),
        "Decision": lambda look: _decision(analysis, look),
    }
    filled = {name: cell for name, cell in columns.items() if any(cell(look) != fmt.ABSENT for look in looks)}
    notes = ["Intervals are nominal: they make no allowance for repeated looks."]
    if any(look.size_is_implied for look in looks):
        notes.append("A size that was not given is implied by the standard error.")
    if analysis.now.overrun:
        notes.append("Overrun is the data that came in after the decision to stop.")
    rows = [[cell(look) for cell in filled.values()] for look in looks]
    return Table("The looks held, and the decision after each.", list(filled), rows, notes, key="history-table")


def since_last_look(analysis: TrialAtLook) -> Block:
    """What the table of looks does not have: the outcome in each arm, at the previous look and at this one."""
    if analysis.others:
        return changes_of_several(analysis)
    words, before = words_of(analysis), analysis.previous
    if before is None:
        return Group()
    lines: list[tuple[str, Callable[[Look], str | None]]] = [
        ("Patients enrolled", lambda look: fmt.number(look.patients.cohort.count) if look.patients else None),
        (f"Outcome with {words.treatment}", lambda look: words.arm_outcome(look.treatment) if look.treatment else None),
        (f"Outcome with {words.control}", lambda look: words.arm_outcome(look.control) if look.control else None),
    ]
    cells = [(name, [cell(look) for look in (before, analysis.now)]) for name, cell in lines]
    rows = [[name, *(fmt.capitalised(text or fmt.ABSENT) for text in row)] for name, row in cells if any(row)]
    caption = f"{analysis.study.endpoint.name}, at the previous look and at this one."
    table = Table(caption, ["", before.name, f"{analysis.now.name} (this look)"], rows, key="change-table")
    return table if rows else Group()
