"""Page one: the safety signals, and whatever safety data are lacking."""

from collections.abc import Iterator
from dataclasses import replace

from reportgen.analysis._review import SafetyReview
from reportgen.analysis._signals import Signal
from reportgen.analysis._trial import TrialAtLook
from reportgen.blocks import Block, Finding, Note, Table
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import pointing
from reportgen.sections._short_names import short_arms
from reportgen.sections.results._cells import concurrency_note
from reportgen.sections.results._measurements import liver_sentence
from reportgen.sections.results._safety_cells import safety_population
from reportgen.sections.results._safety_signals import chance_sentence, signal_label
from reportgen.sections.results._safety_treated import left_out_sentence

_MOST_ABREAST, _ROOM_FOR_NAMES = 4, 330  # arms; letters
_LACKING = {
    "any_event": "adverse events",
    "serious": "serious events",
    "deaths": "deaths",
    "left_for_event": "leaving for an adverse event",
}


def by_label(review: SafetyReview | None) -> dict[str, list[Signal]]:
    """Each row's signals, one for each arm that differs, with the gravest row first."""
    rows: dict[str, list[Signal]] = {}
    if review:
        for signal in review.signals.found:
            rows.setdefault(signal_label(review, signal), []).append(signal)
    return rows


def _chosen(rows: dict[str, list[Signal]], most: int, coded: bool) -> list[str]:
    """The gravest, but never without the clearest; and what is rarer with a treatment gives way to harm."""
    excess = {label: max(abs(one.z) if coded else one.z for one in found) for label, found in rows.items()}
    clearest = max(rows, key=lambda label: excess[label] * bool(rows[label][0].gravity))
    ranked = sorted(rows, key=lambda label: (excess[label] < 0, label != clearest))
    return [label for label in rows if label in ranked[:most]]


def _table(analysis: TrialAtLook, review: SafetyReview, rows: dict[str, list[Signal]]) -> Table:
    groups, lines, short = review.groups, [], short_arms(analysis)
    abreast = len(groups.names) <= _MOST_ABREAST and not groups.partly_concurrent
    for label, signals in rows.items():
        found = [replace(signal, arms=(short[signal.arms[0]], short[signal.arms[1]])) for signal in signals]
        clearest = max(found, key=lambda signal: signal.z)
        counts = list(clearest.every_arm if abreast else zip(clearest.counts, clearest.sizes, strict=True))
        whole = abreast and [size for _, size in counts] == groups.sizes
        cells = [fmt.count_share(count, size) if whole else f"{count:,} of {size:,}" for count, size in counts]
        if len(groups.names) == 2 or not abreast:
            which = clearest.commoner_with if len(groups.names) == 2 else _arm(clearest)
            which += f"; {fmt.counted(len(found) - 1, 'other arms')} too" * (len(found) > 1)
        else:
            which = ", ".join(map(_arm, found))
        lines.append([label, *cells, which])
    heads = [f"{short[name]} ({size:,})" for name, size in zip(groups.names, groups.sizes, strict=True)]
    columns = [
        fmt.capitalised(safety_population(analysis)),
        *(heads if abreast else ["That arm", short[groups.names[-1]]]),
        "Commoner with",
    ]
    return Table("", columns, lines, text_columns=(0, len(columns) - 1))


def _arm(signal: Signal) -> str:
    return signal.arms[0] if signal.z > 0 else f"{signal.arms[1]} (than {signal.arms[0]})"


def _left_over(labels: list[str], total: int) -> Block:
    named: list[str] = []
    for label in labels:
        if sum(map(len, named)) + len(label) > _ROOM_FOR_NAMES:
            break
        named.append(label)
    lead = f"{len(labels)} of the {total} findings {'are' if labels[1:] else 'is'} not on this page"
    lead += ":" if named == labels else ", the gravest being:"
    return pointing(f"{'; '.join(named)}.", "signals-table", lead)


def _nothing_supplied(analysis: TrialAtLook) -> Finding:
    analysed = (each for each in analysis.comparisons if each.role == "safety" and each.now.analysed)
    if names := list(dict.fromkeys(f"“{each.study.endpoint.name}”" for each in analysed)):
        known = f"its {len(names)} safety endpoints" if names[3:] else fmt.listed(names)
        return Finding(f"Of harm, this report knows only {known}.", "No data on other adverse events were supplied.")
    return Finding(
        "Beyond its endpoints, this report cannot tell whether the treatment is safe.", "No safety data were supplied."
    )


def safety_signals(analysis: TrialAtLook, most: int) -> Iterator[Block]:
    review = analysis.review
    if review is None or not (review.lines or review.measured):
        yield _nothing_supplied(analysis)
        return
    lacking = [what for key, what in _LACKING.items() if key not in review.lines]
    if lacking := lacking + ["laboratory values"] * (not review.measured):
        absent = Note if "any_event" in review.lines else Finding
        yield absent(f"{fmt.listed(lacking)}.", "Not supplied:")
    chance = chance_sentence(review.signals) if review.signals.compared else ""
    if len(review.groups.names) == 1:
        chance = "With no control arm, no event can be compared, so none is marked as a signal."
    notes = " ".join(filter(None, [chance, left_out_sentence(review), concurrency_note(review.groups)]))
    if rows := by_label(review):
        shown = _chosen(rows, most, analysis.kind.is_coded)
        yield replace(_table(analysis, review, {label: rows[label] for label in shown}), notes=[notes])
        if len(rows) > len(shown):
            yield _left_over([label for label in rows if label not in shown], len(rows))
    elif notes:
        yield Note(notes)
    # Even one patient with both tests raised matters, long before the arms could differ.
    if review.liver and review.liver.tallies["both"].counts.any():
        yield Note(liver_sentence(review.liver), "Liver.")
