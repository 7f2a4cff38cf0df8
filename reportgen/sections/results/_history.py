"""The looks so far, and what the committee decided."""

from collections.abc import Callable
from functools import partial

from reportgen.analysis import Comparison, HeldLook, Look, TrialAtLook
from reportgen.blocks import Block, Finding, Group, Row, Table, needs
from reportgen.blocks import format as fmt
from reportgen.sections._comparisons import comparison_name, dropped_after, quoted_names
from reportgen.sections._views import words_of
from reportgen.sections._words import share_of_plan
from reportgen.sections.results._timeline import source_notes, timeline


def _dropped(analysis: TrialAtLook, number: int) -> list[str]:
    return list(
        dict.fromkeys(words_of(each).treatment for each in analysis.comparisons if dropped_after(each) == number)
    )


def _sources(analysis: TrialAtLook) -> list[str]:
    """Where the figures of the earlier looks come from, unless it is their own data."""
    looks = (look for each in analysis.comparisons for look in each.looks if look.analysed and look.spec.is_from_data)
    from_data = {look.number: isinstance(look, HeldLook) for look in looks}
    return source_notes(analysis, from_data, [number for number, is_held in from_data.items() if is_held])


def _share_of_plan(each: Comparison, look: Look) -> str:
    """Of the plan that was then in force."""
    plan = each.plan
    if not plan.size or look.progress is None:
        return fmt.ABSENT
    return fmt.share(look.progress * plan.stretch_from(plan.at(look.number)), plan.size)


def _look_row(each: Comparison, look: Look) -> Row:
    words, name = words_of(each), f"Look {look.number}"
    if look.overrun:
        name += ", overrun"
    elif look.spec.final:
        name += ", its last analysis"
    if look in each.standing.harm_looks:
        name += ", harm boundary crossed"
    size = fmt.ABSENT
    if look.size is not None:
        size = f"about {words.size(look.size)}" if look.size_is_implied else words.size(look.size)
    cells = [
        name,
        size,
        _share_of_plan(each, look),
        words.effect_and_interval(look.centre, look.centre_interval),
        fmt.number(look.z, 2),
    ]
    return Row(cells, "indented")


def _estimates_of_several(analysis: TrialAtLook) -> Table | None:
    rows = []
    for each in analysis.comparisons:
        if each.standing.is_watched and each.now.analysed and not each.is_withheld:
            rows.append(Row([f"{comparison_name(each)} ({words_of(each).measure})"], "heading"))
            rows += [_look_row(each, look) for look in each.looks]
    if not rows:
        return None
    columns = ["Comparison", "Information", "Share of plan", "Estimate (nominal 95% interval)", "z"]
    share = columns.index("Share of plan")
    if all(row.style == "heading" or row.cells[share] == fmt.ABSENT for row in rows):
        del columns[share]
        rows = [Row([cell for at, cell in enumerate(row.cells) if at != share], row.style) for row in rows]
    return Table(
        "The primary and the tested comparisons, at each look that analysed them.",
        columns,
        rows,
        ["The statistic z is the result's distance from the value being tested, in standard errors."],
        key="estimates-history-table",
    )


def _history_of_several(analysis: TrialAtLook) -> Block:
    return Group(
        timeline(analysis, {}, _sources(analysis), partial(_dropped, analysis)), _estimates_of_several(analysis)
    )


def _crossed(each: Comparison, look: Look) -> str:
    standing = each.standing
    kinds = ["harm"] if look in standing.harm_looks else []
    if standing.is_monitored and (kind := standing.crossed_at(look)):
        kinds.append(words_of(each).boundary(kind))
    return fmt.capitalised(fmt.listed(list(dict.fromkeys(kinds)))) or fmt.ABSENT


def _history_of_one(analysis: TrialAtLook) -> Table:
    each = analysis.first
    words, looks = words_of(each), each.looks
    columns: dict[str, Callable[[Look], str]] = {
        fmt.capitalised(words.unit): lambda look: fmt.number(look.size),
        share_of_plan(each.plan): lambda look: _share_of_plan(each, look),
    }
    findings: dict[str, Callable[[Look], str]] = {
        f"{fmt.capitalised(words.measure)} (95% interval)": lambda look: words.effect_and_interval(
            look.centre, look.centre_interval
        ),
        f"Nominal p, {words.p_heading}": lambda look: fmt.p_value(words.nominal_p(look)),
        "Boundary crossed": lambda look: _crossed(each, look),
    }
    columns |= {} if each.is_withheld else findings
    has_intervals = not each.is_withheld and any(look.centre_interval for look in looks)
    notes = ["Intervals are nominal: they make no allowance for repeated looks."] if has_intervals else []
    if each.now.has_two_analyses:
        notes.append("Like the test, the estimates take no covariates.")
    if any(look.size_is_implied for look in looks):
        notes.append("A size that was not given is implied by the standard error.")
    if each.now.overrun:
        notes.append("Overrun is the data that came in after the decision to stop.")
    by_number = {look.number: look for look in looks if look.analysed or look.size is not None}

    def at(cell: Callable[[Look], str], number: int) -> str:
        return cell(by_number[number]) if number in by_number else fmt.ABSENT

    return timeline(analysis, {name: partial(at, cell) for name, cell in columns.items()}, notes + _sources(analysis))


@needs("an earlier look")
def monitoring_history(analysis: TrialAtLook) -> Block:
    """The timeline: each look held, with its estimate and the decision that followed, and the amendments."""
    first = analysis.whole.looks[0]
    if analysis.look_number == 1 and not (first.decision or first.dropped or analysis.whole.amendments):
        return Group()
    return _history_of_several(analysis) if analysis.has_several else _history_of_one(analysis)


def _newly_meets_harm_rule(each: Comparison) -> bool:
    met = each.standing.harm_looks
    return each.is_current and each.now in met and each.previous not in met


def _news(analysis: TrialAtLook) -> Finding | None:
    """The table of looks has the estimates."""
    number, every = analysis.look_number, analysis.comparisons
    first_analysed = [each for each in every if each.is_current and len(each.looks) == 1]
    parts = {
        "Harm boundary newly crossed": quoted_names([each for each in every if _newly_meets_harm_rule(each)]),
        f"Dropped after look {number - 1}": fmt.listed(_dropped(analysis, number - 1)),
        "Analysed for the first time": quoted_names(first_analysed),
        "Null hypotheses newly rejected": quoted_names([each for each in every if each.standing.shown_at == number]),
    }
    text = " ".join(f"{what}: {which}." for what, which in parts.items() if which)
    return Finding(text) if text else None


def _outcomes_then_and_now(each: Comparison) -> Table | None:
    words, before = words_of(each), each.previous
    if before is None:
        return None
    lines: list[tuple[str, Callable[[Look], str | None]]] = [
        ("Patients enrolled", lambda look: fmt.number(look.patients.cohort.count) if look.patients else None),
        (f"Outcome with {words.treatment}", lambda look: words.arm_outcome(look.treatment) if look.treatment else None),
        (f"Outcome with {words.control}", lambda look: words.arm_outcome(look.control) if look.control else None),
    ]
    cells = [(name, [cell(look) for look in (before, each.now)]) for name, cell in lines]
    rows = [[name, *(fmt.capitalised(text or fmt.ABSENT) for text in row)] for name, row in cells if any(row)]
    if not rows:
        return None
    caption = f"{each.study.endpoint.name}, at the previous look and at this one."
    return Table(caption, ["", before.name, f"{each.now.name} (this look)"], rows, key="change-table")


@needs("an earlier look, and a change by arm that the table of looks does not show")
def since_last_look(analysis: TrialAtLook) -> Block:
    """What the table of looks does not have: the outcome in each arm, at the previous look and at this one."""
    if analysis.look_number < 2:
        return Group()
    change = _news(analysis) if analysis.has_several else _outcomes_then_and_now(analysis.first)
    return change or Group()
