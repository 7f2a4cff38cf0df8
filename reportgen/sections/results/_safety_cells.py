"""Cells and notes that the tables of adverse events share."""

from reportgen.analysis._exposure import Exposure
from reportgen.analysis._groups import Groups
from reportgen.analysis._safety import Tally
from reportgen.blocks import _format as fmt
from reportgen.data._cohort import Cohort
from reportgen.sections._views import AnyView
from reportgen.sections.results._cells import shares

COUNTING = "Each patient is counted once in a row."


def safety_population(view: AnyView) -> str:
    """For a caption, after "among": such as "treated patients, by the arm received"."""
    treated, by_arm = view.treated, len(view.groups.names) > 1
    if treated and treated.dosed is None and treated.by_received and by_arm:
        return "all patients, by the arm received"
    if treated is None or treated.dosed is None:
        return "all patients, as randomised" if by_arm else "all patients enrolled"
    who = "treated patients and all those of an untreated arm" if treated.untreated_arm else "treated patients"
    return f"{who}, {'by the arm received' if treated.by_received else 'as randomised'}" if by_arm else who


def direction_note(groups: Groups) -> str:
    if len(groups.names) < 2 or groups.is_several:
        return ""
    return (
        f"A difference is {groups.names[0]} minus {groups.names[1]}, in percentage points. Its interval makes no "
        "allowance for the number of events compared."
    )


def share_cells(tally: Tally, row: int) -> list[str]:
    return shares(tally.counts[row], tally.groups)


def difference_cell(tally: Tally, row: int) -> list[str]:
    """The cell for the risk difference, if there are two arms."""
    if tally.limits is None:
        return []
    return [points(tally.differences[row], *tally.limits[row])]


def points(difference: float, low: float, high: float) -> str:
    return "{} ({} to {})".format(*(fmt.number(100 * value, 1) for value in (difference, low, high)))


def difference_heading(tally: Tally) -> list[str]:
    return [] if tally.limits is None else ["Difference, points (95% interval)"]


def overview_label(cohort: Cohort, key: str | int) -> str:
    if isinstance(key, int) and cohort.adverse_events:
        name, *worse = cohort.adverse_events.severities[key:]
        return f"Any event rated {f'grade {name}' if name.isdigit() else name.lower()}{' or worse' if worse else ''}"
    if key == "deaths":
        return "Died, by their disposition" if cohort.death_date is None and cohort.died is None else "Died"
    labels = {
        "any_event": "Any adverse event",
        "related": "Any event judged related to treatment",
        "ended_treatment": "Any event that ended treatment",
        "left_for_event": "Left the study for an adverse event",
    }
    return labels.get(str(key), f"Any {key} adverse event")


def rate_cells(rates: list[float | None] | None, groups: Groups) -> list[str]:
    return [
        fmt.number(rate, 0 if not rate or rate >= 99.95 else 1 if rate >= 0.1 else 3)
        for rate in rates or [None] * len(groups.names)
    ]


def rate_note(exposure: Exposure | None) -> str:
    if exposure is None:
        return ""
    time = "on treatment" if exposure.on_treatment else "of follow-up"
    return (
        f"A rate is the patients affected per 100 patient-years {time}. A patient's time ends at the first such event."
    )
