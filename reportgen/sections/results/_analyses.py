"""The same comparison, analysed in other ways."""

from reportgen.analysis import Analysis, Comparison, Look, Variant, boundary_of, conclusion_of, threshold_of
from reportgen.blocks import Block, Figure, Finding, Group, Note, Row, Table, for_notes, needs
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import wrapped
from reportgen.sections._axes import axis_name
from reportgen.sections._comparisons import as_of, comparison_name, is_several, subheading
from reportgen.sections._forest import Axis, Forest, ForestRow, Mark, Panel
from reportgen.sections._variant_words import (
    differences,
    patients_analysed,
    selection_caution,
    variant_words,
    why_no_estimate,
)
from reportgen.sections._verbatim import verbatim
from reportgen.sections._views import words_of
from reportgen.sections._words import Words

MAIN = "Main analysis"
_PLANNED = {True: "Yes", False: "No", None: "Not stated"}


@needs("analyses, and a result that is not withheld")
def other_analyses(analysis: Analysis) -> Block:
    """Each entry of `analyses` beside the main analysis, and whether any would change the conclusion."""
    blocks: list[Block | None] = []
    for each in analysis.comparisons:
        if (variants := analysis.variants_for(each)) and not each.is_withheld:
            name = comparison_name(each) if is_several(analysis) else ""
            found = _finding(each, variants)
            shown = Group(Finding(found), _table(each, variants), *_figures(each, variants, found), *_queries(variants))
            blocks += [subheading(name), shown.with_caption_prefix(f"{name}.")] if name else [shown]
    return Group(*blocks, verbatim(analysis, analysis.whole.analyses) if blocks else None)


def _quoted(variants: list[Variant]) -> str:
    return fmt.listed([f"“{variant.name}”" for variant in variants])


def _finding(main: Comparison, variants: list[Variant]) -> str:
    words, own = words_of(main), conclusion_of(main.now, main)
    judged = [variant for variant in variants if variant.changes_conclusion is not None]
    if own is None or not judged:
        return "Whether another analysis would change the conclusion cannot be said, for want of tests to compare."
    passes = "reach the boundary" if boundary_of(main) is not None else "reach nominal significance"
    aim = words.success_noun.removeprefix("any ")
    outcomes = {
        "better": f"{passes} for {aim}",
        "neither": f"not {passes} for {aim}" if own == "better" else "not point to a worse result",
        "worse": "point to a worse result on treatment",
    }
    changed = {
        outcome: [variant for variant in judged if variant.conclusion == kind]
        for kind, outcome in outcomes.items()
        if kind != own
    }
    if clauses := [f"{_quoted(found)} would {outcome}" for outcome, found in changed.items() if found]:
        text = f"The conclusion depends on the analysis: unlike the main one, {'; '.join(clauses)}."
    elif len(judged) == 1:
        text = f"The analysis {_quoted(judged)} would not change the conclusion."
    else:
        text = f"None of the {len(judged)} other analyses would change the conclusion."
    if rest := [variant for variant in variants if variant not in judged]:
        text += f" That leaves aside {_quoted(rest)}, with no test of the same question."
    return text


def _cells(words: Words, look: Look) -> list[str]:
    p = look.model_p if look.has_two_analyses else look.printed_p
    return [patients_analysed(look), words.effect_and_interval(look.estimate, look.model_interval), fmt.p_value(p)]


def _table(main: Comparison, variants: list[Variant]) -> Table:
    words, look = words_of(main), main.now
    rows = [Row([MAIN, fmt.capitalised(as_of(main) or ""), "", *_cells(words, look)], "strong")]
    for variant in variants:
        how, cells = differences(variant), [fmt.ABSENT] * 3
        if why := why_no_estimate(variant):
            how = f"{how}. {why}"
        if variant.look:
            cells = _cells(variant_words(variant), variant.look)
        rows.append(Row([variant.name, how, _PLANNED[variant.spec.prespecified], *cells]))
    line = "boundary at this look" if boundary_of(main) is not None else "level, as a single test"
    notes = [
        f"Estimates are of the {words.measure} unless a row says otherwise. Intervals and two-sided p-values are "
        "nominal: these analyses spend no error and move no boundary, and only the main one decides.",
        f"To see whether the conclusion would change, each is held to the main analysis's {line} "
        f"(z = {fmt.number(threshold_of(main), 2)}). With fewer patients, "
        "one may fall short though its estimate is the same.",
        selection_caution(variants),
    ]
    if look.has_two_analyses:
        notes.append("The main row is the model with covariates; the test that decides takes none.")
    if other := [variant for variant in variants if variant.lacks_the_margin]:
        notes.append(f"The margin has no value on the scale of {_quoted(other)}, where p is against no effect.")
    columns = ["Analysis", "How it differs", "Pre-specified", "Patients", "Estimate (95% interval)", "p"]
    return Table("The main analysis and the others.", columns, rows, notes, (0, 1, 2), key="analyses-table")


def _forest_row(label: str, words: Words, look: Look, *, strong: bool = False) -> ForestRow:
    mark = Mark(look.estimate, look.model_interval, words.pen, face=None if strong else "white")
    cells = [words.effect_and_interval(look.estimate, look.model_interval), patients_analysed(look)]
    return ForestRow(wrapped(label, 30, 3), [mark], cells, strong)


def _figures(main: Comparison, variants: list[Variant], alt: str) -> list[Figure]:
    """A panel for each scale, with the main analysis's first."""
    fitted = [(variant, variant.look) for variant in variants if variant.look and variant.look.estimate is not None]
    if not fitted:
        return []
    words = words_of(main)
    panels = {words.measure_in_full: (words, [_forest_row(MAIN, words, main.now, strong=True)])}
    for variant, look in fitted:
        own = variant_words(variant)
        panels.setdefault(own.measure_in_full, (own, []))[1].append(_forest_row(variant.name, own, look))
    drawn = [Panel([Axis(axis_name(own), own)], rows) for own, rows in panels.values()]
    pages = Forest(drawn, ["Estimate\n(95% interval)", "Patients"]).pages()
    caption = "The effect under each analysis, with nominal 95% intervals."
    return [Figure(caption, alt, page.svg(), "analyses-figure") for page in pages]


def _queries(variants: list[Variant]) -> list[Block]:
    blocks: list[Block] = []
    for variant in variants:
        for query in variant.open_queries:
            blocks.append(Note(f"A query on “{variant.name}”: {query.text}"))
            blocks.append(for_notes(f"Query [{query.key}]", f"{query.text} {query.remedy}"))
    return blocks
