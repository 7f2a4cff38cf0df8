"""Cells and notes that the tables of adverse events share."""

from reportgen.analysis._groups import Groups
from reportgen.analysis._safety import Tally
from reportgen.blocks import _format as fmt
from reportgen.sections._views import AnyView
from reportgen.sections.results._cells import shares

COUNTING = "Each patient is counted once in a row, out of all those enrolled."


def safety_population(view: AnyView) -> str:
    """For a caption, after "among": such as "treated patients, by the arm received"."""
    treated, by_arm = view.treated, len(view.groups.names) > 1
    if treated is None or treated.dosed is None:
        return "all patients, as randomised" if by_arm else "all patients enrolled"
    who = "treated patients and untreated controls" if treated.untreated_control else "treated patients"
    return f"{who}, {'by the arm received' if treated.by_received else 'as randomised'}" if by_arm else who


def direction_note(groups: Groups) -> str:
    if len(groups.names) < 2 or groups.is_several:
        return ""
    return (
        f"A difference is {groups.names[0]} minus {groups.names[1]}, in percentage points, with a "
        "Miettinen-Nurminen interval that is not adjusted for the number of events."
    )


def share_cells(tally: Tally, row: int) -> list[str]:
    return shares(tally.counts[row], tally.groups)


def difference_cell(tally: Tally, row: int) -> list[str]:
    """The cell for the risk difference, if there are two arms."""
    if tally.limits is None:
        return []
    middle, low, high = (fmt.number(100 * value, 1) for value in (tally.differences[row], *tally.limits[row]))
    return [f"{middle} ({low} to {high})"]


def difference_heading(tally: Tally) -> list[str]:
    return [] if tally.limits is None else ["Difference, points (95% interval)"]
