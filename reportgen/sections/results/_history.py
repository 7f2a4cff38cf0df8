"""The looks so far, and what the committee decided."""

from collections.abc import Callable

from reportgen.analysis._look import Look
from reportgen.analysis._trial import TrialAtLook
from reportgen.blocks import Block, Group, Table
from reportgen.blocks import _format as fmt
from reportgen.sections._views import words_of
from reportgen.sections._words import share_of_plan
from reportgen.sections.results._history_of_several import changes_of_several, history_of_several
from reportgen.sections.results._verdicts import crosses_harm_rule, crossing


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
