"""A trial's one timeline: each meeting with the decision that followed, and the amendments between them."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from reportgen.blocks import Row, Table
from reportgen.blocks import format as fmt
from reportgen.sections._views import AnyView
from reportgen.trial import AmendmentSpec, LookSpec

Columns = Mapping[str, Callable[[int], str]]
"""By its heading, what gives a column's cell for a look's number."""

DECISIONS = {"continue": "continue", "modify": "continue with changes", "pause": "pause", "stop": "stop"}
_KNOWN = {
    "outside": "knowing no results of this trial",
    "pooled": "knowing only the pooled data",
    "by_arm": "knowing the results by arm",
}


def _purpose(look: LookSpec) -> str:
    if look.review:
        return f"{look.review.capitalize()} review"
    return "Test, result not known" if look.result else "Test"


def _decision(view: AnyView, number: int, dropped: Sequence[str]) -> str:
    looks = view.whole.looks
    look = looks[number - 1]
    if look.final:
        return "Overrun" if number > 1 and looks[number - 2].decision == "stop" else "Final analysis"
    parts = [DECISIONS[look.decision]] if look.decision else []
    if dropped:
        parts.append(f"drop {fmt.listed(dropped)}")
    if parts:
        return fmt.capitalised("; ".join(parts))
    return "This look" if number == len(looks) else "Not recorded"


def amendment_line(view: AnyView, place: int, amendment: AmendmentSpec, *, with_reason: bool = True) -> str:
    """Why a change was made by arm, and even that it was, would tell of the effect."""
    name = f"Amendment {place}, {fmt.date(amendment.date)}" if amendment.date else f"Amendment {place}"
    if amendment.is_by_arm and not view.kind.holds_verdicts:
        return f"{name}."
    made = f"{name}, made {_KNOWN[amendment.knowledge]}"
    return f"{made}: {' '.join(amendment.reason.split())}" if with_reason else f"{made}."


def _looks_are(numbers: list[int]) -> str:
    if len(numbers) == 1:
        return f"Look {numbers[0]} is"
    if len(numbers) > 2 and numbers == list(range(numbers[0], numbers[-1] + 1)):
        return f"Looks {numbers[0]} to {numbers[-1]} are"
    return f"Looks {fmt.listed(list(map(str, numbers)))} are"


def source_notes(view: AnyView, from_data: Iterable[int], stored: Sequence[int] = ()) -> list[str]:
    """Of the looks whose figures are `from_data`, which are `stored` ones, and which were cut again."""
    notes = []
    if stored:
        notes.append(f"{_looks_are(sorted(stored))} as reported at the time, from an earlier data transfer.")
    if again := sorted(filter(view.is_cut_again, from_data)):
        notes.append(f"{_looks_are(again)} cut from today's data, and so may differ from what the committee saw.")
    return notes


def timeline(
    view: AnyView, columns: Columns, notes: Sequence[str] = (), dropped: Callable[[int], Sequence[str]] = lambda _: ()
) -> Table:
    """`columns` are what this report may say of each look, and `dropped` names the arms closed after it."""
    looks, amendments = view.whole.looks, view.whole.amendments
    numbers = range(1, len(looks) + 1)
    every: dict[str, Callable[[int], str]] = {"Look": str}
    if any(look.review or look.result for look in looks):
        every["Purpose"] = lambda number: _purpose(looks[number - 1])
    every["Cut-off"] = lambda number: fmt.short_date(day) if (day := looks[number - 1].cutoff) else fmt.ABSENT
    every |= {**columns, "Decision": lambda number: _decision(view, number, dropped(number))}
    cells = {name: [cell(number) for number in numbers] for name, cell in every.items()}
    for number, look in enumerate(looks, 1):
        if look.meeting and (look.decision or look.dropped):
            cells["Decision"][number - 1] += f" ({fmt.short_date(look.meeting)})"
    filled = {name: column for name, column in cells.items() if set(column) != {fmt.ABSENT}}
    rows = []
    for number in (0, *numbers):
        if number:
            rows.append(Row([column[number - 1] for column in filled.values()]))
        lines = [amendment_line(view, at, each) for at, each in enumerate(amendments, 1) if each.after_look == number]
        rows += [Row([line], "heading") for line in lines]
    caption = "The looks held, and the decision after each."
    if amendments:
        caption = "The looks held, the decision after each, and the amendments."
    words = [at for at, name in enumerate(filled) if name in ("Look", "Purpose", "Cut-off", "Decision")]
    return Table(caption, list(filled), rows, notes, text_columns=tuple(words), key="history-table")
