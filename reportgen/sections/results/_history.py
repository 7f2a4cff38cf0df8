"""The looks so far, and what the committee decided."""

from collections.abc import Callable
from functools import partial

from reportgen.analysis._look import Look
from reportgen.analysis._safety import overview
from reportgen.blocks import Block, Group, Table
from reportgen.blocks import _format as fmt
from reportgen.sections._views import Analysis
from reportgen.sections.results._cells import shares
from reportgen.sections.results._history_of_several import changes_of_several, history_of_several
from reportgen.sections.results._verdicts import crosses_harm_rule


def _decision(analysis: Analysis, look: Look) -> str:
    if look.spec.final:
        return "Overrun" if look.overrun else "Final analysis"
    if look.spec.decision is None:
        return "This look" if look is analysis.now else "Not recorded"
    return look.spec.decision.capitalize()


def _against_harm(analysis: Analysis, look: Look) -> str | None:
    if analysis.harm is None or look.overrun:
        return None
    return "Crossed" if crosses_harm_rule(analysis, look) else "Not crossed"


def monitoring_history(analysis: Analysis) -> Block:
    """Each look held, with its estimate and the decision that followed."""
    if analysis.others:
        return history_of_several(analysis)
    words, looks, planned = analysis.words, analysis.looks, analysis.plan.size
    if len(looks) == 1 and looks[0].spec.decision is None:
        return Group()
    columns: dict[str, Callable[[Look], str]] = {
        "Look": lambda look: str(look.number),
        "Cut-off": lambda look: fmt.short_date(look.cutoff) if look.cutoff else fmt.ABSENT,
        fmt.capitalised(words.unit): lambda look: fmt.number(look.size),
        "Share of plan": lambda look: (
            fmt.share(look.size, planned) if planned and look.size is not None else fmt.ABSENT
        ),
        f"{fmt.capitalised(words.measure)} (95% interval)": lambda look: words.effect_and_interval(
            look.centre, look.interval
        ),
        f"Nominal p, {words.p_heading}": lambda look: fmt.p_value(words.design_p(look.p_one_sided)),
        "Harm boundary": lambda look: _against_harm(analysis, look) or fmt.ABSENT,
        "Decision": lambda look: _decision(analysis, look),
    }
    filled = {name: cell for name, cell in columns.items() if any(cell(look) != fmt.ABSENT for look in looks)}
    notes = ["Intervals are nominal."]
    if any(look.size_is_implied for look in looks):
        notes.append("A size that was not given is implied by the standard error.")
    if analysis.now.overrun:
        notes.append("Overrun is the data that came in after the decision to stop.")
    rows = [[cell(look) for cell in filled.values()] for look in looks]
    return Table("The looks held, and the decision after each.", list(filled), rows, notes, key="history-table")


def _affected(analysis: Analysis, key: str, look: Look) -> str | None:
    if (then := analysis.at(look)).cohort is None:
        return None
    tally = overview(then.cohort, then.safety_groups)
    return " and ".join(shares(tally.counts[tally.names.index(key)], tally.groups)) if key in tally.names else None


def since_last_look(analysis: Analysis) -> Block:
    """The previous look's key figures beside this look's."""
    if analysis.others:
        return changes_of_several(analysis)
    words, before = analysis.words, analysis.previous
    if before is None:
        return Group()
    monitoring = analysis.monitoring
    lines: dict[str, Callable[[Look], str | None]] = {
        "Data cut-off": lambda look: fmt.date(look.cutoff) if look.cutoff else None,
        "Patients enrolled": lambda look: fmt.number(look.patients.cohort.count) if look.patients else None,
        f"{fmt.capitalised(words.unit)} analysed": lambda look: None if look.size is None else fmt.number(look.size),
        f"Outcome with {words.treatment}": lambda look: words.arm_outcome(look.treatment) if look.treatment else None,
        f"Outcome with {words.control} ": lambda look: words.arm_outcome(look.control) if look.control else None,
        f"{fmt.capitalised(words.measure)} (nominal 95% interval)": lambda look: words.effect_and_interval(
            look.centre, look.interval
        ),
        "z": lambda look: None if look.z is None or words.one_arm else fmt.number(look.z, 2),
    }
    lines["Harm boundary"] = partial(_against_harm, analysis)
    if monitoring and analysis.plan.has_rule:
        name = "Other boundary crossed" if analysis.harm else "Boundary crossed"
        lines[name] = lambda look: words.boundary(monitoring.crossed(look) or "none").capitalize()
    any_event = "Any adverse event" if words.one_arm else "Any adverse event, in the same order of arms"
    for key, name in (("any_event", any_event), ("serious", "Any serious adverse event"), ("deaths", "Deaths")):
        lines[name] = partial(_affected, analysis, key)
    cells = {name: [cell(look) for look in (before, analysis.now)] for name, cell in lines.items()}
    rows = [
        [name.strip(), *(fmt.capitalised(text or fmt.ABSENT) for text in row)]
        for name, row in cells.items()
        if any(row)
    ]
    return Table(
        "The key figures at the previous look and at this one.",
        ["", before.name, f"{analysis.now.name} (this look)"],
        rows,
        key="change-table",
    )
