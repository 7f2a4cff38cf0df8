"""The Results' box on the summary page."""

from itertools import islice

from reportgen.blocks import Block, Finding, Note, Table
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import panel, tiles
from reportgen.sections._views import Analysis
from reportgen.sections.results import _sentences as sentences
from reportgen.sections.results._harm import harm_alerts
from reportgen.sections.results._overview import (
    NO_PROCEDURE,
    estimate_cell,
    measure_cell,
    measure_column,
    rows_by_endpoint,
    standing_cell,
)
from reportgen.sections.results._procedure import guideline, looking_back, names, unclaimed
from reportgen.sections.results._safety import safety_sentence
from reportgen.sections.results._verdicts import has_procedure, is_nominal, is_watched, looks_significant


def _tiles(analysis: Analysis) -> Block:
    words, look, planned = analysis.words, analysis.now, analysis.plan.size
    entries = []
    if look.size is not None and (planned or not look.size_is_implied):
        detail = f"of {fmt.number(planned)} planned ({fmt.share(look.size, planned)})" if planned else "in all"
        name = fmt.capitalised(f"{words.unit}, implied" if look.size_is_implied else words.unit)
        entries.append((name, fmt.number(look.size), detail))
    interval = "" if look.interval is None else f"95% interval {words.interval(look.interval)}"
    entries.append((fmt.capitalised(words.measure), words.effect_and_interval(look.centre, None), interval))
    one_sided = words.has_margin or words.one_arm
    if (p := look.p_one_sided if one_sided else look.p) is not None:
        entries.append(("Nominal p", fmt.p_value(p), f"{'one' if one_sided else 'two'}-sided, {look.fit.test}"))
    return tiles(*entries)


def _information(each: Analysis) -> str:
    look, planned = each.now, each.plan.size
    if look.size is None or (look.size_is_implied and not planned):
        return fmt.ABSENT
    return f"{fmt.number(look.size)} of {each.words.size(planned)}" if planned else each.words.size(look.size)


def _of_several(analysis: Analysis) -> list[Block | None]:
    watched = list(filter(is_watched, analysis.comparisons))
    rest = [each for each in analysis.comparisons if not is_watched(each)]

    mixed, measure = measure_column(watched)

    def cells(each: Analysis) -> list[str]:
        return [_information(each), *[measure_cell(each)] * mixed, estimate_cell(each), standing_cell(each)]

    notes = [measure, f"Each is against {analysis.words.control}, with a nominal interval."]
    if rest:
        notes.append(f"The Results have {fmt.counted(len(rest), 'further comparisons')}, nominal only.")
    coded = analysis.kind == "coded"
    if sum(not is_nominal(each) for each in watched) > 1 and not (
        coded or has_procedure(analysis) or analysis.whole.design.stop_needs
    ):
        notes.append(NO_PROCEDURE)
    estimate = f"{fmt.capitalised(analysis.words.measure) if measure else 'Estimate'} (95% interval)"
    columns = ["Endpoint", "Information", *["Measure"] * mixed, estimate, "Standing"]
    table = Table(
        "", columns, list(rows_by_endpoint(watched, cells)), notes, text_columns=(0, 2, 4) if mixed else (0, 3)
    )
    if coded:
        return [table]
    worse = [each for each in rest if looks_significant(each, for_harm=True)]
    return [
        guideline(analysis),
        table,
        *unclaimed(analysis, briefly=True),
        *islice(looking_back(analysis), 2),
        Note(f"{names(worse)}.", "Nominally worse than control:") if worse else None,
    ]


def summary(analysis: Analysis) -> Block:
    """The information so far, the estimate, the boundaries, and what has changed."""
    title, safety = (
        "Results: what the data say",
        Note(harms, "Safety.") if (harms := safety_sentence(analysis)) else None,
    )
    if analysis.others:
        return panel("results", title, *harm_alerts(analysis), *_of_several(analysis), safety)
    standing = sentences.boundary_sentence(analysis)
    top = [_tiles(analysis), standing and Finding(standing[1], standing[0])]
    later = sentences.adjusted_sentence(analysis) if analysis.kind == "final" else sentences.change_sentence(analysis)
    return panel(
        "results",
        title,
        *harm_alerts(analysis),
        *(top[::-1] if analysis.harm and analysis.harm.ever_crossed else top),
        Note(sentences.counts_sentence(analysis) + sentences.estimate_sentence(analysis.words, analysis.now)),
        safety,
        Note(later) if later else None,
    )
