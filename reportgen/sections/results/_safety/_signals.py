"""What differs between the arms, the most serious first, and how much would by chance."""

from reportgen.analysis import Groups
from reportgen.analysis.safety import Gravity, SafetyReview, Signal, Signals, signal_label
from reportgen.blocks import Block, Finding, Group, Row, Table
from reportgen.blocks import format as fmt
from reportgen.sections._views import AnyView
from reportgen.sections.results._cells import headings
from reportgen.sections.results._safety._population import direction_note, points, safety_population

_MOST_NAMED = 3
_HEADINGS = {
    Gravity.DEATH: "Deaths and fatal events",
    Gravity.SERIOUS: "Serious events",
    Gravity.LIVER: "Liver tests",
    Gravity.STOPPING: "Stopping for an event",
    Gravity.SEVERE: "Severe events",
    Gravity.SPECIAL_INTEREST: "Events of special interest",
    Gravity.TERM: "Other events, by term",
    Gravity.MEASUREMENT: "Laboratory values and vital signs",
    Gravity.GENERAL: "Events of any kind",
}


def chance_sentence(signals: Signals) -> str:
    found, compared = len(signals.found), fmt.counted(signals.compared, "comparisons")
    if not found:
        return f"No clear difference shows in {compared} of safety, which does not show that the arms are equally safe."
    expected = fmt.number(signals.expected, 1 if signals.expected < 9.5 else 0)
    chance = "fewer than 0.1" if signals.expected < 0.1 else f"about {expected}"
    few = ", as most counts are small" if signals.expected < 0.04 * signals.compared else ""
    return (
        f"Of {compared} of safety, {found:,} {'shows' if found == 1 else 'show'} a difference by a nominal 95% "
        f"interval; chance alone would give {chance}{few}."
    )


def signals_sentence(review: SafetyReview, pointer: bool) -> str:
    """For a summary. It names the gravest with their counts, each for the arm where it is clearest."""
    signals, clearest = review.signals, dict[str, Signal]()
    if not signals.compared:
        return ""
    for signal in signals.found:
        clearest.setdefault(signal_label(review, signal), signal)
    named: list[str] = []
    for label, signal in list(clearest.items())[:_MOST_NAMED]:
        treatment, control = (f"{count:,} of {size:,}" for count, size in zip(signal.counts, signal.sizes, strict=True))
        if not named:
            control += f" with {signal.arms[1]}"
        named.append(f"{label} ({treatment} with {signal.arms[0]} against {control})")
    text = chance_sentence(signals)
    if not named:
        return text
    if len(named) == len(signals.found):
        return f"{text} {'It is' if len(named) == 1 else 'They are'}: {'; '.join(named)}."
    rest = f" The table of signals, under Safety, has all {len(signals.found):,}." if pointer else ""
    return f"{text} The gravest: {'; '.join(named)}.{rest}"


def _rows(review: SafetyReview) -> list[Row]:
    groups, rows, gravity, above = review.groups, [], None, ""
    for signal in review.signals.found:
        if signal.gravity != gravity:
            gravity = signal.gravity
            rows.append(Row([_HEADINGS[gravity]], "heading"))
        label = signal_label(review, signal)
        cells = ["" if label == above else label]
        if groups.is_several:
            cells.append(signal.arms[0] if signal.z > 0 else f"{signal.arms[0]} (fewer)")
        own_sizes = groups.is_several or list(signal.sizes) != groups.sizes
        for count, size in zip(signal.counts, signal.sizes, strict=True):
            if own_sizes:
                cells.append(f"{count:,} of {size:,} ({fmt.share(count, size)})")
            else:
                cells.append(fmt.count_share(count, size))
        rows.append(Row([*cells, points(signal.difference, *signal.interval)], "indented"))
        above = label
    return rows


def signals_table(view: AnyView, review: SafetyReview) -> Block | None:
    signals, groups = review.signals, review.groups
    if not signals.compared:
        return None
    several, rows = groups.is_several, _rows(review)
    notes = [
        "Every row of the overview, group of special interest and term is compared, and so are each term's serious "
        "events. The rows overlap, so one effect, or one accident of chance, can show in several.",
        "So is each side of a measurement's range, among those not beyond it at baseline." if review.measured else "",
        direction_note(Groups(("the named arm", groups.names[-1])) if several else groups),
        "Each treatment's controls are those randomised while it was open." if groups.partly_concurrent else "",
    ]
    arms = ["Arm", "That arm", groups.names[-1]] if several else headings(groups)
    table = Table(
        f"Safety signals, gravest first, among {safety_population(view)}.",
        ["", *arms, "Difference, points (95% interval)"],
        rows,
        notes,
        text_columns=(0, 1) if several else (0,),
        key="signals-table",
    )
    return Group(Finding(chance_sentence(signals), "Signals."), table if rows else None)
