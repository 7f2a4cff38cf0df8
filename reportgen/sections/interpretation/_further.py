"""Every comparison after the first, each under its own priors and range of equivalence: one table and one figure."""

from collections.abc import Sequence
from statistics import NormalDist

from reportgen.analysis import Comparison, PlannedComparison, PlannedTrial
from reportgen.analysis.beliefs import Beliefs, Opinion, View, with_beliefs
from reportgen.blocks import Block, Figure, Finding, Group, Note, Row, Table, needs
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import GREY, WIDTH, Pen, canvas, legend_height, letters, series, shortened, text_width
from reportgen.sections._axes import bare_left, swatch
from reportgen.sections._comparisons import comparison_name
from reportgen.sections._views import words_of
from reportgen.sections._withheld import unless_withheld
from reportgen.sections._words import level_name
from reportgen.sections.interpretation._community import (
    WEIGHT_KEY,
    described,
    is_given_by_numbers,
    priors_own_words,
    source_of,
    weight_in_figures,
)
from reportgen.sections.interpretation._convinced import (
    PriorPositions,
    either_claim,
    needed,
    success_key,
    who_is_convinced,
)
from reportgen.sections.interpretation._opinions import (
    as_at,
    choice_sentence,
    no_alpha_sentence,
    sentences,
    standard_of_success,
)
from reportgen.sections.interpretation._posterior import why_no_posterior
from reportgen.sections.interpretation._sensitivity import conflict_sentence

_PRESPECIFIED = {True: "Pre-specified", False: "Not pre-specified", None: "Not stated if pre-specified"}
_MOST_PENS, _MOST_ROWS, _MOST_LETTERS = 12, 60, 52
_OTHER_PRIORS = "Other priors"
_LEAST_DRAWN = 0.0005


@needs("more than one endpoint or treatment")
@unless_withheld
def further_comparisons(subject: PlannedTrial, beliefs: Beliefs) -> Block:
    """The other endpoints and arms, in one table and one figure. Empty for a trial with one comparison."""
    given = (each for each in subject.comparisons if not each.is_withheld)
    first, *further = (PriorPositions(each, own) for each, own in with_beliefs(given, beliefs))
    if not further:
        return Group()
    own_words = [priors_own_words(subject, each.beliefs) for each in further]
    if not subject.kind.has_looks:
        return Group(_table(further), *own_words)
    unadjusted = (
        "Each rests on its own priors and data, and is not adjusted for the number of comparisons: among many, one "
        "may look convincing by luck. What the trial can claim is in the Results."
    )
    return Group(
        Finding(who_is_convinced(further, "further")),
        Note(unadjusted),
        _table(further),
        *_cautions(further),
        *_figures([first, *further]),
        *own_words,
    )


def _table(further: Sequence[PriorPositions]) -> Table:
    headings = _headings(further)
    rows, last_described = [], None
    for each in further:
        rows.append(Row([_introduction(each)], "heading"))
        cells = {view.opinion: _cells(each, view) for view in each.views}
        origins = [_origin(each, opinion) for opinion in each.beliefs.opinions]
        # An endpoint's arms share its priors, which are described once.
        is_repeated = last_described == (each.comparison.question.endpoint, origins)
        last_described = each.comparison.question.endpoint, origins
        for opinion, origin in zip(each.beliefs.opinions, origins, strict=True):
            label = opinion.label if is_repeated else f"{opinion.label}. {origin}"
            rows.append(Row([label, *(cells.get(opinion, {}).get(column, fmt.ABSENT) for column in headings)]))
    notes = [success_key(further)]
    if any(each.beliefs.before for each in further):
        notes.append(WEIGHT_KEY)
    believes = "holds before the trial" if further[0].convictions.is_before else "now believes"
    return Table(
        f"The further comparisons: what each prior {believes}.",
        ["Prior, with its source and weight", *headings.values()],
        rows,
        notes,
        key="further-beliefs-table",
    )


def _headings(further: Sequence[PriorPositions]) -> dict[str, str]:
    """The columns that any of these comparisons needs, by their keys in `_cells`."""
    headings = {"effect": further[0].zones.interval_heading}
    for zone in ("inferior", "equivalent", "superior"):
        if names := dict.fromkeys(each.zones.names[zone] for each in further if zone in each.zones.names):
            headings[zone] = fmt.capitalised(" or ".join(names).lower())
    if not further[0].convictions.is_before:
        # With a range, the chance that convinces is not one of the three.
        if any(each.beliefs.has_range for each in further):
            headings["benefit"] = _heading_of_benefit(further)
        if any(each.zones.words.has_margin for each in further):
            headings["any"] = "Better than control"
        headings["convinced"] = "Convinced"
    if any(each.successes for each in further):
        headings["success"] = "Success"
    return headings


def _heading_of_benefit(further: Sequence[PriorPositions]) -> str:
    if len({each.zones.claims for each in further}) == 1:
        return further[0].zones.heading("success")
    return fmt.capitalised(either_claim(further, "success"))


def _cells(positions: PriorPositions, view: View) -> dict[str, str]:
    zones = positions.zones
    return {
        "effect": zones.words.effect_and_interval(view.median, view.interval),
        **dict(zip(zones.names, zones.cells(view), strict=True)),
        "benefit": zones.percent(view.p_benefit),
        "any": zones.percent(view.p_any_benefit),
        "convinced": positions.convinced(view),
        "success": fmt.percent(positions.successes.get(view)),
    }


def _introduction(positions: PriorPositions) -> str:
    comparison = positions.comparison
    parts = [f"{comparison_name(comparison)}.", positions.zones.in_brief, as_at(comparison)]
    if positions.successes:
        parts.append(standard_of_success(comparison))
    if isinstance(comparison, Comparison):
        parts.append(no_alpha_sentence(comparison) if comparison.now.analysed else "It has not been analysed.")
    return sentences(*parts)


def _origin(positions: PriorPositions, opinion: Opinion) -> str:
    """What the first comparison's table of priors says, in a line."""
    spec, beliefs, words = opinion.spec, positions.beliefs, positions.zones.words
    if not beliefs.spec.priors and not beliefs.before:
        return "Flat: no prior was given."
    parts = [described(words, spec)] if is_given_by_numbers(spec) else []
    parts.append(_source(positions, opinion))
    weight = next((view.weight for view in beliefs.before if view.opinion is opinion), 0)
    if weight is None:
        parts.append("Weight not known")
    elif weight and not spec.size:
        parts.append(f"Weight {weight_in_figures(weight)} {words.unit}")
    parts.append(_PRESPECIFIED[spec.prespecified])
    return ". ".join(parts) + "."


def _source(positions: PriorPositions, opinion: Opinion) -> str:
    if opinion.spec.source:
        return opinion.spec.source.removesuffix(".")
    if opinion.spec.is_set_from_design:
        return "From this endpoint's design"
    if not opinion.prior.proper:
        return "Flat, with no weight"
    return source_of(positions.zones.words, opinion.spec) or "Source not stated"


def _cautions(further: Sequence[PriorPositions]) -> list[Note]:
    """Each said once, with the comparisons that it is true of."""
    found: dict[str, list[str]] = {}
    for each in further:
        comparison, beliefs = each.comparison, each.beliefs
        if not isinstance(comparison, Comparison) or not comparison.now.analysed:
            continue
        lacking = why_no_posterior(comparison, beliefs) if each.convictions.lacking else None
        for sentence in (choice_sentence(comparison, beliefs), lacking, conflict_sentence(comparison, beliefs)):
            if sentence:
                found.setdefault(sentence, []).append(f"“{comparison_name(comparison)}”")
    return [Note(f"For {fmt.listed(names)}: {sentence[0].lower()}{sentence[1:]}") for sentence, names in found.items()]


def _figures(positions: Sequence[PriorPositions]) -> list[Figure]:
    """Chances, unlike effects, share a scale whatever the endpoint. One figure, unless it would overrun a page."""
    first, claim = positions[0], either_claim(positions, "success")
    caption = (
        f"The chance of {claim} that each prior now gives in each comparison, not adjusted for their number. A prior "
        f"outside the dashed lines is convinced, which needs {needed(first.beliefs)} one way or the other. A chance "
        "off the scale is drawn at its end."
    )
    if names := [f"“{comparison_name(each.comparison)}”" for each in positions if each.convictions.outside_evidence]:
        caption += f" Outside evidence enters the chances for {fmt.listed(names)} alone."
    rows, figures = [each for each in positions if each.views], []
    for start in range(0, len(rows), _MOST_ROWS):
        batch = rows[start : start + _MOST_ROWS]
        svg = _drawn(batch, _pens(positions), first.beliefs.needed, claim)
        figures.append(Figure(caption, " ".join(map(_alt_text, batch)), svg, "further-beliefs-figure"))
    return figures


def _alt_text(positions: PriorPositions) -> str:
    chances = ", ".join(f"{view.opinion.label} {fmt.percent(view.p_benefit)}" for view in positions.views)
    return f"{comparison_name(positions.comparison)}: {chances}."


def _pens(positions: Sequence[PriorPositions]) -> dict[str, Pen]:
    """By label. The first comparison's priors keep their pens, and no two labels share one."""
    places: dict[str, int] = {}
    for opinion in (opinion for each in positions for opinion in each.beliefs.opinions):
        free = [place for place in (opinion.place, *range(3, _MOST_PENS)) if place not in places.values()]
        if opinion.label not in places and free:
            places[opinion.label] = free[0]
    return {label: series(place) for label, place in places.items()}


def _stretched(chance: float) -> float:
    """A chance's place on the axis, which has room for the small differences near 0 and 1."""
    return NormalDist().inv_cdf(min(max(chance, _LEAST_DRAWN), 1 - _LEAST_DRAWN))


def _row_label(comparison: PlannedComparison) -> str:
    """The endpoint and the arm are cut short separately, so that neither is lost."""
    name = comparison_name(comparison)
    if letters(name) <= _MOST_LETTERS or len(comparison.whole.treatment_arms) == 1:
        return shortened(name, _MOST_LETTERS)
    arm = f": {shortened(words_of(comparison).treatment, 24)}"
    return shortened(comparison.study.endpoint.name, _MOST_LETTERS - letters(arm)) + arm


def _points(rows: Sequence[PriorPositions], pens: dict[str, Pen]) -> dict[str, list[tuple[float, float]]]:
    """By label. They are staggered within a row, so that priors which agree do not hide each other."""
    points: dict[str, list[tuple[float, float]]] = {}
    for row, each in enumerate(rows):
        for place, view in enumerate(each.views):
            depth = row + 0.5 * ((place + 0.5) / len(each.views) - 0.5)
            label = view.opinion.label if view.opinion.label in pens else _OTHER_PRIORS
            points.setdefault(label, []).append((_stretched(view.p_benefit), depth))
    return points


def _drawn(rows: Sequence[PriorPositions], pens: dict[str, Pen], convincing: float, claim: str) -> str:
    points, names = _points(rows, pens), [_row_label(each.comparison) for each in rows]
    claims = {each.zones.claims for each in rows}
    bad, good = claims.pop() if len(claims) == 1 else ("the worse", "the better")
    step, top = min(0.26, 7.0 / len(rows)), legend_height(list(points)) + 0.18
    size, line = min(8.5, step * 58), _stretched(convincing)
    left = text_width(names, size) + 0.15
    with canvas(top + step * len(rows) + 0.5) as page:
        axes = page.axes(left, top, WIDTH - left - 0.2, step * len(rows))
        axes.hlines(range(len(rows)), -3.6, 3.6, color="#e3e6ea", linewidth=0.6, zorder=0)
        axes.axvline(0, color=GREY, linewidth=0.7)
        for at, label, align in ((-line, f"‹ Convinced of {bad}", "left"), (line, f"Convinced of {good} ›", "right")):
            axes.axvline(at, color=GREY, linewidth=0.9, linestyle=(0, (3, 2)))
            edge = 0 if at < 0 else 1
            axes.text(edge, 1.01, label, transform=axes.transAxes, ha=align, va="bottom", size=8, color=GREY)
        for row, name in enumerate(names):
            page.text(0.02, top + step * (row + 0.5), name, size=size)
        styles = {label: pens.get(label, Pen(GREY, "-", "+")).point for label in points}
        for label, found in points.items():
            axes.plot(*zip(*found, strict=True), **styles[label], markersize=min(5.5, step * 30))
        ticks = [0.001, 0.025, 0.16, 0.5, 0.84, 0.975, 0.999]
        axes.set_xticks(list(map(_stretched, ticks)), [level_name(tick) for tick in ticks])
        axes.set(xlim=(-3.6, 3.6), ylim=(len(rows) - 0.5, -0.5), xlabel=f"Chance of {claim} (stretched at the ends)")
        bare_left(axes)
        page.legend([(swatch(**style), label) for label, style in styles.items()])
        return page.svg()
