"""Page one: benefit and harm in absolute terms, as the rows of one figure."""

from collections.abc import Iterator
from dataclasses import replace

from reportgen.analysis._review import SafetyReview
from reportgen.analysis._trial import TrialAtLook
from reportgen.blocks import Block, Note
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import pointing
from reportgen.sections._short_names import short_endpoint
from reportgen.sections._views import words_of
from reportgen.sections.outcomes._absolute import in_points, needed_sentence, stated
from reportgen.sections.results._procedure import names
from reportgen.sections.results._scope import population
from reportgen.sections.results._sentences import estimate_sentence
from reportgen.sections.results._summary_figure import MOST_ABREAST, EffectRow, Mark, effects_figure
from reportgen.stats.estimation._absolute import Absolute
from reportgen.stats.predictive._counts import clopper_pearson

HARMS = {
    "deaths": "Deaths",
    "serious": "Serious adverse events",
    "left_for_event": "Left the study for an adverse event",
}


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
            place = arms.index(pair.groups.keys[0]) if arms[1:] else 0
            yield label, Mark(place, in_points(effect), -1, cells[0], cells[1])


def _endpoints(analysis: TrialAtLook, arms: list[str]) -> Iterator[tuple[str, Mark]]:
    for each in analysis.comparisons:
        if said := stated(words_of(each), each.now):
            parts = [
                short_endpoint(each, 60),
                (who := population(each)) and f"among {who}",
                "" if each.is_current else f"as at look {each.now.number}",
            ]
            place, (treated, control) = arms.index(each.question.arm), said.levels
            mark = Mark(place, said, each.plan.scale.sign, treated, control, each.role == "primary")
            yield ", ".join(filter(None, parts)), mark


def effect_rows(analysis: TrialAtLook) -> list[EffectRow]:
    """A few arms share a row if they are set against the same figure for control."""
    arms = list(analysis.whole._treatments)
    harms = _harms(analysis.review, arms) if analysis.review else ()
    rows: dict[object, EffectRow] = {}
    for is_harm, marks in enumerate((_endpoints(analysis, arms), harms)):
        for label, mark in marks:
            said, place = mark.said, mark.place if len(arms) > MOST_ABREAST else None
            key = is_harm, label, said.axis, said.when, said.effect.control, place
            row = rows.setdefault(key, EffectRow(label, bool(is_harm), []))
            if any(other.place == mark.place for other in row.marks):
                row = rows[key, len(rows)] = replace(row, marks=[])
            row.marks.append(mark)
    return list(rows.values())


def _priority(row: EffectRow) -> tuple[bool, bool, bool]:
    """Clear harm is the last to be left out, and then a primary endpoint."""
    return not any(mark.is_worse for mark in row.marks), not row.marks[0].is_primary, not row.is_harm


def benefit_and_harm(analysis: TrialAtLook, rows: list[EffectRow], most: int) -> Iterator[Block]:
    words, look = words_of(analysis), analysis.now
    if not analysis.others:
        needed = "" if analysis.kind.is_coded else needed_sentence(words, look)
        yield Note(" ".join(filter(None, [estimate_sentence(words, look), needed, words.beside_the_effect(look)])))
    ranked = sorted(range(len(rows)), key=lambda at: _priority(rows[at]))
    if shown := [rows[at] for at in sorted(ranked[:most])]:
        yield effects_figure(analysis, shown)
    if hidden := [rows[at] for at in ranked[most:]]:
        worse = sum(any(mark.is_worse for mark in row.marks) for row in hidden)
        text = f"{worse or 'None'} of them {'have' if worse > 1 else 'has'} an interval wholly on the side of harm."
        if analysis.kind.is_coded:
            text = "They may hold a difference in either direction."
        key = "safety-table" if all(row.is_harm for row in hidden) else "comparisons-table"
        yield pointing(text, key, f"{len(hidden)} of the {len(rows)} rows {'are' if hidden[1:] else 'is'} not drawn.")
    cautions = [(each, words_of(each).caution(each.now)) for each in analysis.comparisons]
    for caution in dict.fromkeys(text for _, text in cautions if text):
        which = f" for {names([each for each, text in cautions if text == caution])}" if analysis.others else ""
        yield Note(f"{caution}{which}.", "One number hides part of the result.")
    if bare := [each for each in analysis.comparisons if each.now.centre is not None and each.now.absolute is None]:
        which = f" for {names(bare)}" if analysis.others else ""
        yield Note(
            f"Only a ratio was supplied{which}, and not the outcome in each arm.",
            "The effect in absolute terms is not known.",
        )
