"""The Interpretation's box on page one."""

from collections.abc import Sequence

from reportgen.analysis import Comparison, PlannedTrial
from reportgen.analysis.beliefs import Beliefs, with_beliefs
from reportgen.blocks import Bar, Bars, Block, Group, Note, Table, omitted, panel
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import shortened
from reportgen.results_json.interpretation import interpretation_values
from reportgen.sections._comparisons import comparison_name
from reportgen.sections._exploratory import exploratory
from reportgen.sections._views import words_of
from reportgen.sections.interpretation._convinced import (
    SIDES,
    PriorPositions,
    either_claim,
    span,
    standard_sentence,
    success_key,
    who_is_convinced,
)
from reportgen.sections.interpretation._decision import starting_sentence
from reportgen.sections.interpretation._opinions import (
    already_met_at,
    as_at,
    covariates_sentence,
    name_with_look,
    no_alpha_sentence,
    quoted_labels,
    sentences,
)
from reportgen.sections.interpretation._posterior import outside_sentence, why_no_posterior
from reportgen.sections.interpretation._sensitivity import conflict_sentence
from reportgen.sections.interpretation._zones import Zones

# What a quarter of a page will hold.
_MOST_PRIORS, _MOST_BARS, _MOST_COMPARISONS, _MOST_INTRODUCED = 12, 9, 6, 3
_HARM, _LESSER, _MIDDLE, _NO_WORSE, _BENEFIT = "#a33b0e", "#6b7480", "#d3d7dd", "#8fb4d6", "#62bfa2"
_NO_SWATCH = "#ffffff00"
_UNADJUSTED = "Nothing here is adjusted for the number of comparisons."


def summary(subject: PlannedTrial, beliefs: Beliefs) -> Block:
    """Each prior's three chances, who is convinced, and the chance of success, for the primary comparisons."""
    values = {"interpretation": interpretation_values(subject, beliefs)}
    if not subject.is_interpreted:
        return Group(
            omitted("The Interpretation", "It is not given while a primary verdict is withheld."), values=values
        )
    primaries = [
        PriorPositions(each, own)
        for each, own in with_beliefs(subject.comparisons, beliefs)
        if each is subject.first or each.role == "primary"
    ]
    blocks = _of_one(primaries[0]) if len(primaries) == 1 else _of_several(primaries)
    box = panel("interpretation", _title(subject, primaries), *blocks)
    # The cover cannot know of changes that came with the beliefs alone.
    mark = None if subject.whole.source.changed else exploratory(beliefs.plan.study)
    return Group(mark, box, values=values)


def _title(trial: PlannedTrial, primaries: Sequence[PriorPositions]) -> str:
    title = "Interpretation: who is convinced"
    if not trial.kind.has_looks:
        title += " before the trial"
    if not trial.has_several or len({each.comparison.question.endpoint for each in primaries}) > 1:
        return title
    about = comparison_name(trial.first) if len(primaries) == 1 else trial.first.study.endpoint.name
    return f"{title} about “{about}”"


def _of_one(positions: PriorPositions) -> list[Block]:
    count = len(positions.views)
    if not count:
        return [_no_figures(positions)]
    key = sentences(
        f"The most and the least hopeful of {count} priors are shown." if count > _MOST_PRIORS else None,
        _who_is_who(positions) if count > 1 else None,
        positions.zones.in_brief,
        success_key([positions]),
        _cautions(positions),
    )
    return [Note(positions.verdict), _bars([positions], [""]), Note(key)]


def _of_several(primaries: Sequence[PriorPositions]) -> list[Block]:
    first = primaries[0]
    if not any(each.views for each in primaries):
        return [_no_figures(first)]
    if len(primaries) > _MOST_COMPARISONS:
        return [Note(sentences(who_is_convinced(primaries, "primary"), _outside_evidence(primaries), _UNADJUSTED))]
    key = _key_for_several(primaries)
    if _can_share_bars(primaries) and (prefixes := _prefixes(primaries)):
        return [_bars(primaries, prefixes), Note(sentences(_who_is_who(first), first.zones.in_brief, key))]
    return [_ranges(primaries), Note(key)]


def _no_figures(positions: PriorPositions) -> Note:
    if isinstance(positions.comparison, Comparison):
        return Note(why_no_posterior(positions.comparison, positions.beliefs))
    return Note("Only a flat prior was given. It holds no opinion before the trial, so it predicts nothing.")


def _who_is_who(positions: PriorPositions) -> str | None:
    said = []
    for opinion in (view.opinion for view in positions.views):
        if opinion.is_flat:
            said.append(f"“{opinion.label}” has no prior opinion")
        elif opinion.spec.family == "sceptical":
            said.append(f"“{opinion.label}” began as a doubter")
        elif opinion.spec.family == "enthusiastic":
            said.append(f"“{opinion.label}” began by expecting the planned effect")
    return f"{'; '.join(said[:_MOST_INTRODUCED])}." if said else None


def _cautions(positions: PriorPositions) -> str:
    comparison, beliefs = positions.comparison, positions.beliefs
    if isinstance(comparison, Comparison):
        lacking = positions.convictions.lacking
        return sentences(
            as_at(comparison),
            covariates_sentence(comparison, beliefs),
            outside_sentence(comparison, beliefs),
            f"These data give no proper posterior for {quoted_labels(lacking)}." if lacking else None,
            no_alpha_sentence(comparison),
            conflict_sentence(comparison, beliefs),
        )
    on_success = None
    if not positions.successes:
        on_success = "No chance of success can be given without a planned size."
    elif comparison.awaits_alpha:
        on_success = "It assumes that the hypotheses tested before this one succeed."
    return sentences(on_success, starting_sentence(comparison, beliefs))


def _key_for_several(primaries: Sequence[PriorPositions]) -> str:
    key = [standard_sentence(primaries[0].beliefs), success_key(primaries)]
    predicted = [each.comparison for each in primaries if each.successes]
    if any(comparison.awaits_alpha for comparison in predicted):
        key.append("For a comparison that waits on others, it assumes that they succeed.")
    if primaries[0].convictions.is_before and len(predicted) < len(primaries):
        key.append("A chance of success needs a planned size, and a prior that is not flat.")
    if any(already_met_at(comparison) for comparison in predicted):
        key.append("It takes no account of a test that is already met.")
    return sentences(*key, _outside_evidence(primaries), _UNADJUSTED)


def _outside_evidence(primaries: Sequence[PriorPositions]) -> str | None:
    names = [f"“{comparison_name(each.comparison)}”" for each in primaries if each.convictions.outside_evidence]
    return f"Outside evidence enters the chances for {fmt.listed(names)} alone." if names else None


def _can_share_bars(primaries: Sequence[PriorPositions]) -> bool:
    """They must fit, be of this look, and have the same zones."""
    if sum(len(each.views) for each in primaries) > _MOST_BARS:
        return False
    if any(as_at(each.comparison) or not each.views for each in primaries):
        return False
    return len({(each.zones.in_brief, *each.zones.names.values(), *each.zones.claims) for each in primaries}) == 1


def _prefixes(primaries: Sequence[PriorPositions]) -> list[str] | None:
    """Short names, if the arm alone or the endpoint alone tells these comparisons apart."""
    comparisons = [each.comparison for each in primaries]
    if len({each.question.endpoint for each in comparisons}) == 1:
        names = [words_of(each).treatment for each in comparisons]
    elif len({each.question.arm for each in comparisons}) == 1:
        names = [each.study.endpoint.name for each in comparisons]
    else:
        return None
    prefixes = [f"{shortened(name, 22)}: " for name in names]
    return prefixes if len(set(prefixes)) == len(prefixes) else None


def _bars(primaries: Sequence[PriorPositions], prefixes: Sequence[str]) -> Bars:
    """A bar for each prior, split into its three chances. `prefixes` tell several comparisons apart."""
    zones = primaries[0].zones
    leanings = {side for each in primaries for side in each.convictions.leanings}
    tables = [each.columns(leanings=leanings) for each in primaries]
    names = list(dict.fromkeys(name for columns in tables for name in columns))
    bars = []
    for each, columns, prefix in zip(primaries, tables, prefixes, strict=True):
        room = max(64 - 6 * len(names) - len(prefix), 14)
        for row, view in enumerate(each.views):
            shares = [round(100 * getattr(view.chances, zone), 2) for zone in zones.names]
            cells = [columns[name][row] if name in columns else fmt.ABSENT for name in names]
            bars.append(Bar(prefix + shortened(view.opinion.label, room), shares, cells))
    colours = _colours(zones)
    return Bars(names, colours + [_NO_SWATCH] * (len(names) - len(colours)), _those_that_fit(bars))


def _those_that_fit(bars: list[Bar]) -> list[Bar]:
    """Of too many, the least hopeful and the most, with a row's room left for saying so."""
    if len(bars) <= _MOST_PRIORS:
        return bars
    by_hope = sorted(bars, key=lambda bar: bar.shares[-1])
    at_each_end = _MOST_PRIORS // 2 - 1
    return by_hope[:at_each_end] + by_hope[-at_each_end:]


def _colours(zones: Zones) -> list[str]:
    """Green is for a zone that is all benefit, and red for one that is all harm."""
    colours = {
        "inferior": _HARM if zones.beliefs.equivalence.lower <= zones.words.scale.no_effect else _LESSER,
        "equivalent": _MIDDLE,
        "superior": _BENEFIT if zones.is_benefit else _NO_WORSE,
    }
    return [colours[zone] for zone in zones.names]


def _ranges(primaries: Sequence[PriorPositions]) -> Table:
    """A row for each comparison, from its least hopeful prior to its most."""
    columns = {"Across the priors": [name_with_look(each.comparison) for each in primaries]}
    for side in SIDES:
        columns[fmt.capitalised(either_claim(primaries, side))] = [each.chances_of(side) for each in primaries]
    columns["Convinced"] = [_how_many_convinced(each) for each in primaries]
    if any(each.successes for each in primaries):
        columns["Success"] = [span(each.successes.values()) for each in primaries]
    return Table("", list(columns), list(zip(*columns.values(), strict=True)))


def _how_many_convinced(positions: PriorPositions) -> str:
    if not positions.views:
        return "No figures"
    counts = [
        f"{len(views)} of {len(positions.views)}, of {claim}" for claim, views in positions.convinced_by_claim.items()
    ]
    return "; ".join(counts) or "None"
