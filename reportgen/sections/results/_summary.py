"""The Results' box on the summary page."""

from reportgen.blocks import Block, Finding, Note
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import panel, tiles
from reportgen.sections._views import Analysis
from reportgen.sections.results import _sentences as sentences
from reportgen.sections.results._safety import safety_sentence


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


def summary(analysis: Analysis) -> Block:
    """The information so far, the estimate, the boundaries, and what has changed."""
    standing = sentences.boundary_sentence(analysis)
    later = sentences.adjusted_sentence(analysis) if analysis.kind == "final" else sentences.change_sentence(analysis)
    return panel(
        "results",
        "Results: what the data say",
        _tiles(analysis),
        standing and Finding(standing[1], standing[0]),
        Note(sentences.counts_sentence(analysis) + sentences.estimate_sentence(analysis.words, analysis.now)),
        Note(harms, "Safety.") if (harms := safety_sentence(analysis)) else None,
        Note(later) if later else None,
    )
