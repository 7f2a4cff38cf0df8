"""Benefit and harm: absolute effects in one figure, the safety signals, and whatever safety data are lacking.

Whatever the outcome, better with the treatment is to the left.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from reportgen.analysis import Comparison, TrialAtLook
from reportgen.analysis.safety import SafetyReview, Signal, signal_label
from reportgen.blocks import Block, Figure, Finding, Note, Table, pointing
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import treatment_pen
from reportgen.sections._comparisons import (
    covariates_label,
    grouped,
    population,
    quoted_names,
    short_arms,
    short_endpoint,
)
from reportgen.sections._forest import Axis, CompactForest, ForestRow, Panel
from reportgen.sections._forest import Mark as Drawn
from reportgen.sections._rows import withheld_tables_sentence
from reportgen.sections._views import words_of
from reportgen.sections._words import Stated
from reportgen.sections.outcomes._absolute import in_points, needed_sentence, stated
from reportgen.sections.results._cells import concurrency_note
from reportgen.sections.results._safety._measurements import liver_sentence
from reportgen.sections.results._safety._population import left_out_sentence, safety_population
from reportgen.sections.results._safety._signals import chance_sentence
from reportgen.sections.results._sentences import counts_sentence, estimate_sentence
from reportgen.stats.estimation import Absolute
from reportgen.stats.predictive import clopper_pearson

HARMS = {
    "deaths": "Deaths",
    "serious": "Serious adverse events",
    "left_for_event": "Left the study for an adverse event",
}
_MOST_TREATMENTS = 3  # that can each have a column, beside control
_MOST_NAMED = 3
_ROOM_FOR_NAMES = 330  # letters
_LACKING = {
    "any_event": "adverse events",
    "serious": "serious events",
    "deaths": "deaths",
    "left_for_event": "leaving for an adverse event",
}


@dataclass(frozen=True)
class Mark:
    """One treatment, by its `place` among them, against control. `sign` is 1 if more is better."""

    place: int
    said: Stated
    sign: int
    treated: str
    control: str
    is_primary: bool = False

    @property
    def spread(self) -> list[float]:
        """The difference and then its limits, as printed, but positive for worse."""
        effect = self.said.effect
        return [-self.sign * self.said.factor * gap for gap in (effect.difference, *(effect.interval or ()))]

    @property
    def is_worse(self) -> bool:
        return self.said.effect.interval is not None and min(self.spread) > 0

    @property
    def difference(self) -> str:
        return self.said.difference + (f" ({self.said.interval})" if self.said.interval else "")


@dataclass(frozen=True)
class EffectRow:
    label: str
    is_harm: bool
    marks: list[Mark]

    @property
    def is_worse(self) -> bool:
        return any(mark.is_worse for mark in self.marks)


def _alt(rows: list[EffectRow], arms: list[str], control: str) -> str:
    return " ".join(
        f"{mark.said.label(row.label)}: {mark.treated} with {arms[mark.place]} and "
        f"{mark.control} with {control}, a difference of {f'{mark.difference} {mark.said.unit}'.strip()}."
        for row in rows
        for mark in row.marks
    )


def _drawn(mark: Mark) -> Drawn:
    difference, *limits = mark.spread
    interval = (min(limits), max(limits)) if limits else None
    return Drawn(difference, interval, treatment_pen(mark.place), size=4)


def _row(row: EffectRow, arms: list[str]) -> ForestRow:
    first = row.marks[0]
    label = first.said.label(row.label)
    if len(arms) > _MOST_TREATMENTS:
        label += f": {arms[first.place]}"
    if _have_own_columns(arms):
        treated = {mark.place: mark.treated for mark in row.marks}
        cells = [*(treated.get(place, "") for place in range(len(arms))), first.control]
    else:
        cells = [first.treated, first.control, first.difference]
    return ForestRow(label, [_drawn(mark) for mark in row.marks], cells, first.is_primary)


def _have_own_columns(arms: list[str]) -> bool:
    """With two or three treatments, each has a column and a marker."""
    return 1 < len(arms) <= _MOST_TREATMENTS


def _panels(rows: list[EffectRow], arms: list[str]) -> list[Panel]:
    """Rows in one unit share an axis."""
    by_axis: dict[str, list[EffectRow]] = {}
    for row in rows:
        by_axis.setdefault(row.marks[0].said.axis, []).append(row)
    panels = []
    for group in by_axis.values():
        unit = group[0].marks[0].said.unit or "means, in their own units"
        panels.append(Panel([Axis(f"Difference in {unit}")], [_row(row, arms) for row in group]))
    return panels


def _figure(analysis: TrialAtLook, rows: list[EffectRow]) -> Figure:
    words, names = words_of(analysis.first), [arm.name for arm in analysis.whole.treatment_arms.values()]
    short = short_arms(analysis.first, 24)
    arms, control = [short[name] for name in names], "Null rate" if words.one_arm else short[words.control]
    if len(arms) > 1:
        sides, subtitle = ("Better", "Worse"), f"than {control}"
    elif analysis.kind.is_coded:
        sides, subtitle = ("Arm A better", "Arm B better"), ""
    else:
        sides, subtitle = ("Better", "Worse"), f"with {arms[0]}"
    headings = arms if len(arms) <= _MOST_TREATMENTS else ["That arm"]
    figure = CompactForest(_panels(rows, arms), [*headings, control], sides, subtitle)
    if _have_own_columns(arms):
        pens = [treatment_pen(place) for place in range(len(arms))]
        figure = replace(figure, arm_pens=pens, note="Lines are nominal 95% intervals.")
    else:
        figure = replace(figure, last_heading="Difference\n(95% interval)")
    return Figure("", _alt(rows, names, control), figure.svg(), "benefit-and-harm")


def _harms(review: SafetyReview, arms: list[str]) -> Iterator[tuple[str, Mark]]:
    for key, label in HARMS.items():
        for pair in review.overview.pairs if key in review.lines else ():
            row, sizes = pair.names.index(key), pair.groups.sizes
            if not all(sizes):
                continue
            counts = pair.counts[row].tolist()
            risks = [count / size for count, size in zip(counts, sizes, strict=True)]
            if pair.limits is None:
                effect = Absolute("risk", None, risks[0], risks[0], clopper_pearson(counts[0], sizes[0]))
            else:
                effect = Absolute("risk", risks[1], risks[0], risks[0] - risks[1], tuple(pair.limits[row].tolist()))
            cells = [*map(fmt.count_share, counts, sizes), fmt.ABSENT]
            place = arms.index(pair.groups.keys[0]) if len(arms) > 1 else 0
            yield label, Mark(place, in_points(effect), -1, cells[0], cells[1])


def _label(each: Comparison, analysis: TrialAtLook) -> str:
    parts = [short_endpoint(each, 60)]
    if who := population(each):
        parts.append(f"among {who}")
    # The absolute effect beside a ratio never takes covariates.
    if not each.plan.scale.measure.is_ratio and (covariates := covariates_label(each, analysis.comparisons)):
        parts.append(covariates)
    if not each.is_current:
        parts.append(f"as at look {each.now.number}")
    return ", ".join(parts)


def _endpoints(analysis: TrialAtLook, arms: list[str]) -> Iterator[tuple[str, Mark]]:
    for each in analysis.comparisons:
        if not each.is_withheld and (said := stated(words_of(each), each.now)):
            place, (treated, control) = arms.index(each.question.arm), said.levels
            mark = Mark(place, said, each.plan.scale.sign, treated, control, each.role == "primary")
            yield _label(each, analysis), mark


def effect_rows(analysis: TrialAtLook) -> list[EffectRow]:
    """A few arms share a row if they are set against the same figure for control."""
    arms = list(analysis.whole.treatment_arms)
    harms = _harms(analysis.review, arms) if analysis.review else ()
    rows: dict[object, EffectRow] = {}
    for is_harm, marks in ((False, _endpoints(analysis, arms)), (True, harms)):
        for label, mark in marks:
            said, place = mark.said, mark.place if len(arms) > _MOST_TREATMENTS else None
            key = is_harm, label, said.axis, said.when, said.effect.control, place
            row = rows.setdefault(key, EffectRow(label, is_harm, []))
            if any(other.place == mark.place for other in row.marks):
                row = rows[key, len(rows)] = replace(row, marks=[])
            row.marks.append(mark)
    return list(rows.values())


def _priority(row: EffectRow) -> tuple[bool, bool, bool]:
    """Clear harm is the last to be left out, and then a primary endpoint."""
    return not row.is_worse, not row.marks[0].is_primary, not row.is_harm


def _not_drawn(analysis: TrialAtLook, hidden: list[EffectRow], total: int) -> Block:
    worse = sum(row.is_worse for row in hidden)
    text = f"{worse or 'None'} of them {'have' if worse > 1 else 'has'} an interval wholly on the side of harm."
    if analysis.kind.is_coded:
        text = "They may hold a difference in either direction."
    key = "safety-table" if all(row.is_harm for row in hidden) else "comparisons-table"
    return pointing(text, key, f"{len(hidden)} of the {total} rows {'are' if len(hidden) > 1 else 'is'} not drawn.")


def _cautions(analysis: TrialAtLook) -> Iterator[Note]:
    def which(comparisons: list[Comparison]) -> str:
        return f" for {quoted_names(comparisons)}" if analysis.has_several else ""

    given = [each for each in analysis.comparisons if not each.is_withheld]
    for caution, group in grouped(given, lambda each: [words_of(each).caution(each.now)]).items():
        if caution:
            yield Note(f"{caution}{which(group)}.", "One number hides part of the result.")
    if bare := [each for each in given if has_only_a_ratio(each)]:
        yield Note(
            f"Only a ratio was supplied{which(bare)}, and not the outcome in each arm.",
            "The effect in absolute terms is not known.",
        )


def has_only_a_ratio(each: Comparison) -> bool:
    """If so, it has no row in the figure."""
    return each.now.centre is not None and each.now.absolute is None


def benefit_and_harm(analysis: TrialAtLook, rows: list[EffectRow], most: int) -> Iterator[Block]:
    """The figure of at most so many rows, with what it leaves out and what it cannot show."""
    if analysis.first.is_withheld and not analysis.has_several:
        yield from [Note(counts)] if (counts := counts_sentence(analysis.first)) else []
    elif analysis.first.is_kept_blind:
        yield Note("Benefit is not shown in a safety review.")
    elif not analysis.has_several:
        words, look = words_of(analysis.first), analysis.first.now
        needed = "" if analysis.kind.is_coded else needed_sentence(words, look)
        yield Note(" ".join(filter(None, [estimate_sentence(words, look), needed, words.beside_the_effect(look)])))
    ranked = sorted(range(len(rows)), key=lambda at: _priority(rows[at]))
    if shown := [rows[at] for at in sorted(ranked[:most])]:
        yield _figure(analysis, shown)
    if hidden := [rows[at] for at in ranked[most:]]:
        yield _not_drawn(analysis, hidden, len(rows))
    yield from _cautions(analysis)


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
    clearest = max(rows, key=lambda label: excess[label] if rows[label][0].gravity else 0)
    ranked = sorted(rows, key=lambda label: (excess[label] < 0, label != clearest))
    return [label for label in rows if label in ranked[:most]]


def _table(analysis: TrialAtLook, review: SafetyReview, rows: dict[str, list[Signal]]) -> Table:
    groups, lines, short = review.groups, [], short_arms(analysis.first)
    side_by_side = len(groups.names) <= _MOST_TREATMENTS + 1 and not groups.partly_concurrent
    for label, signals in rows.items():
        found = [replace(signal, arms=(short[signal.arms[0]], short[signal.arms[1]])) for signal in signals]
        clearest = max(found, key=lambda signal: signal.z)
        counts = list(clearest.every_arm if side_by_side else zip(clearest.counts, clearest.sizes, strict=True))
        whole = side_by_side and [size for _, size in counts] == groups.sizes
        cells = [fmt.count_share(count, size) if whole else f"{count:,} of {size:,}" for count, size in counts]
        if len(groups.names) == 2 or not side_by_side:
            which = clearest.commoner_with if len(groups.names) == 2 else _arm(clearest)
            if len(found) > 1:
                which += f"; {fmt.counted(len(found) - 1, 'other arms')} too"
        else:
            which = ", ".join(map(_arm, found))
        lines.append([label, *cells, which])
    heads = [f"{short[name]} ({size:,})" for name, size in zip(groups.names, groups.sizes, strict=True)]
    columns = [
        fmt.capitalised(safety_population(analysis)),
        *(heads if side_by_side else ["That arm", short[groups.names[-1]]]),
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
    lead = f"{len(labels)} of the {total} findings {'are' if len(labels) > 1 else 'is'} not on this page"
    lead += ":" if named == labels else ", the gravest being:"
    return pointing(f"{'; '.join(named)}.", "signals-table", lead)


def _nothing_supplied(analysis: TrialAtLook) -> Finding:
    analysed = (each for each in analysis.comparisons if each.role == "safety" and each.now.analysed)
    if names := list(dict.fromkeys(f"“{each.study.endpoint.name}”" for each in analysed)):
        known = f"its {len(names)} safety endpoints" if len(names) > _MOST_NAMED else fmt.listed(names)
        return Finding(f"Of harm, this report knows only {known}.", "No data on other adverse events were supplied.")
    return Finding(
        "Beyond its endpoints, this report cannot tell whether the treatment is safe.", "No safety data were supplied."
    )


def safety_signals(analysis: TrialAtLook, most: int) -> Iterator[Block]:
    review = analysis.review
    if withheld := withheld_tables_sentence(analysis):
        yield Finding(withheld, alert=True)
    if review is None or not (review.lines or review.measured):
        yield from [] if withheld else [_nothing_supplied(analysis)]
        return
    lacking = [what for key, what in _LACKING.items() if key not in review.lines]
    if not review.measured:
        lacking.append("laboratory values")
    if lacking and not withheld:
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
