"""The closed addendum that answers a committee's request. It tests nothing."""

from reportgen.analysis import Groups, Look, Request, Variant
from reportgen.analysis.safety import overview_label
from reportgen.blocks import Block, Figure, Finding, Group, Heading, Note, Row, Table
from reportgen.blocks import format as fmt
from reportgen.results_json import request_values
from reportgen.sections._axes import axis_name
from reportgen.sections._companion_cover import companion_cover
from reportgen.sections._comparisons import comparison_name, conditions_of, population
from reportgen.sections._forest import Axis, Forest, ForestRow, Mark, Panel
from reportgen.sections._rows import withheld_tables_sentence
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
from reportgen.sections.results._safety._population import safety_population

_ASKED, _ALL = "As requested", "All patients"
_STANDING = (
    "This addendum tests nothing. Its intervals are nominal, it spends no error and moves no boundary, and the "
    "look's own report stands. A question that was prompted by the data will often find a difference by chance."
)


def addendum(request: Request) -> Block:
    """Efficacy and the overview of safety in the patients asked about, beside all patients."""
    return Group(
        _cover(request),
        Finding(request.spec.question, "The committee asked:"),
        Note(_STANDING),
        Heading(2, "Who is in it"),
        _patients(request),
        Heading(2, "Efficacy"),
        *([_efficacy(variant) for variant in request.variants] or [Note("It was not analysed by arm at this look.")]),
        Heading(2, "Safety"),
        _safety(request),
        values=request_values(request),
    )


def _cover(request: Request) -> Block:
    analysis, spec = request.analysis, request.spec
    identity, number = analysis.whole.trial, analysis.look_number
    names = [each.study.endpoint.name for each in analysis.comparisons]
    return Group(
        verbatim(analysis, identity, spec, names, analysis.cohort),
        *companion_cover(
            analysis,
            label=f"Addendum to the closed report of look {number}: {spec.name or request.key}",
            running=f"Closed addendum, look {number}",
            banner="CONFIDENTIAL: results by arm, for the committee alone",
        ),
    )


def _patients(request: Request) -> Block:
    analysis, members = request.analysis, request.members
    conditions = conditions_of(analysis.whole, request.spec.population)
    said = [f"It is of the patients for whom {fmt.listed(conditions)}."] if conditions else []
    own = next(each for each in analysis.comparisons if each.question.endpoint == request.spec.endpoint)
    if among := population(own):
        said.append(f"Its endpoint is confined to {among}.")
    if members.all():
        return Finding(" ".join([*said, "No patient is left out."]))
    said.append(f"That leaves out {int((~members).sum()):,} of the {len(members):,} randomised.")
    groups = analysis.groups
    rows = [
        [label, *(f"{count:,}" for count in groups.counts(rows))]
        for label, rows in (("Randomised", members | ~members), ("Included", members), ("Left out", ~members))
    ]
    notes = [selection_caution(list(request.variants))]
    return Group(Finding(" ".join(said)), Table("Patients included and left out.", ["", *groups.names], rows, notes))


def _efficacy(variant: Variant) -> Block:
    main, name = variant.main, comparison_name(variant.main)
    queries = [Note(f"A query: {query.text}") for query in (*main.doubts, *variant.open_queries)]
    if (look := variant.look) is None:
        return Group(Finding(f"{why_no_estimate(variant)}.", f"{name}.", alert=variant.is_withheld), *queries)
    own, words = variant_words(variant), words_of(main)
    whole = _ALL if variant.spec.population else "Main analysis"
    both = [(_ASKED, own, look), (whole, words, main.now)]
    asked, usual = (
        f"{each.measure} is {each.effect_and_interval(at.estimate, at.model_interval)}" for _, each, at in both
    )
    text = f"{why}." if (why := why_no_estimate(variant)) else f"As requested, the {asked}."
    text += f" In the look's own analysis, the {usual}."
    arms = [words.treatment, words.control][: len(look.arms)]
    columns = ["", "Patients", *arms, "Estimate (95% interval)"]
    notes = [f"As requested: {differences(variant)}."]
    table = Table(f"{name}.", columns, [_efficacy_row(*each, len(arms)) for each in both], notes)
    caption = f"{name}, with nominal 95% intervals."
    return Group(Finding(text), table, None if why else Figure(caption, text, _forest(variant, both)), *queries)


def _efficacy_row(label: str, words: Words, look: Look, arms: int) -> list[str]:
    outcomes = [words.arm_outcome(arm) or words.arm_in_brief(arm) for arm in look.arms] or [fmt.ABSENT] * arms
    return [label, patients_analysed(look), *outcomes, words.effect_and_interval(look.estimate, look.model_interval)]


def _forest(variant: Variant, both: list[tuple[str, Words, Look]]) -> str:
    rows = [ForestRow(label, [Mark(look.estimate, look.model_interval, words.pen)]) for label, words, look in both]
    axes = [Axis(axis_name(words), words) for _, words, _ in both]
    if variant.has_main_scale:
        return Forest([Panel(axes[:1], rows)]).svg()
    return Forest([Panel([axis], [row]) for axis, row in zip(axes, rows, strict=True)]).svg()


def _safety(request: Request) -> Block:
    analysis, whole, own = request.analysis, request.analysis.review, request.review
    withheld = Finding(withheld_tables_sentence(analysis), alert=True) if analysis.withheld_files else None
    if whole is None or own is None or not whole.lines:
        return withheld or Note("The data have no adverse events or deaths to count.")
    sets = [(_ALL, whole.groups)] if request.members.all() else [(_ASKED, own.groups), (_ALL, whole.groups)]
    rows = [Row(["Patients"], "heading")]
    rows += [Row([label, *(f"{size:,}" for size in groups.sizes)], "indented") for label, groups in sets]
    for key, affected in whole.lines.items():
        rows.append(Row([overview_label(whole.cohort, key)], "heading"))
        rows += [Row([label, *_shares(groups, groups.counts(affected))], "indented") for label, groups in sets]
    caption = f"An overview of safety among {safety_population(analysis)}."
    return Group(withheld, Table(caption, ["", *whole.groups.names], rows, ["A patient counts once in each row."]))


def _shares(groups: Groups, counts: list[int]) -> list[str]:
    return [fmt.count_share(count, size) for count, size in zip(counts, groups.sizes, strict=True)]
