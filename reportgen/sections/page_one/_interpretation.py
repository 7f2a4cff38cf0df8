"""The Interpretation's box on page one."""

from collections.abc import Sequence

from reportgen.analysis import Comparison, PlannedTrial, TrialAtLook
from reportgen.analysis.beliefs import Beliefs, with_beliefs
from reportgen.blocks import Block, Custom, Group, Note, Table, panel
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import shortened
from reportgen.results_json.interpretation import interpretation_values
from reportgen.sections._comparisons import comparison_name
from reportgen.sections._views import words_of
from reportgen.sections.interpretation._convinced import PriorPositions, is_flat, needed, span, who_is_convinced
from reportgen.sections.interpretation._decision import starting_sentence
from reportgen.sections.interpretation._opinions import as_at, no_alpha_sentence
from reportgen.sections.interpretation._posterior import outside_sentence, why_no_posterior
from reportgen.sections.interpretation._sensitivity import conflict_sentence
from reportgen.sections.interpretation._zones import Zones

# What a quarter of a page will hold.
_MOST_PRIORS, _MOST_BARS, _MOST_COMPARISONS = 12, 9, 6
_HARM, _LESSER, _MIDDLE, _NO_WORSE, _BENEFIT = "#a33b0e", "#6b7480", "#d3d7dd", "#8fb4d6", "#62bfa2"
_NO_SWATCH = "#ffffff00"


def _colours(zones: Zones) -> list[str]:
    """Green is for a zone that is all benefit, and red for one that is all harm."""
    colours = {
        "inferior": _HARM if zones.beliefs.equivalence.lower <= zones.words.scale.no_effect else _LESSER,
        "equivalent": _MIDDLE,
        "superior": _BENEFIT if zones.is_benefit else _NO_WORSE,
    }
    return [colours[zone] for zone in zones.names]


def _bars(standings: Sequence[PriorPositions], prefixes: Sequence[str] = ("",)) -> Block:
    """A bar for each prior, split into its three chances. `prefixes` tell several comparisons apart."""
    leanings = [claim for each in standings for claim in each.leanings]
    tables = [each.columns(leanings=leanings) for each in standings]
    names, zones, rows = list(dict.fromkeys(name for columns in tables for name in columns)), standings[0].zones, []
    for each, columns, prefix in zip(standings, tables, prefixes, strict=True):
        rows += [
            {
                "label": prefix + shortened(view.opinion.label, max(64 - 6 * len(names) - len(prefix), 14)),
                "shares": [round(100 * getattr(view.chances, zone), 2) for zone in zones.names],
                "cells": [columns[name][at] if name in columns else fmt.ABSENT for name in names],
            }
            for at, view in enumerate(each.views)
        ]
    if len(rows) > _MOST_PRIORS:
        rows.sort(key=lambda row: row["shares"][-1])
        rows[_MOST_PRIORS // 2 - 1 : 1 - _MOST_PRIORS // 2] = []
    colours = _colours(zones)
    return Custom("bars", names=names, colours=colours + [_NO_SWATCH] * (len(names) - len(colours)), rows=rows)


def _note(*sentences: str | None) -> Note | None:
    return Note(text) if (text := " ".join(filter(None, sentences))) else None


def _who_is_who(standing: PriorPositions) -> str | None:
    said = []
    for opinion in (view.opinion for view in standing.views):
        if is_flat(opinion):
            said.append(f"“{opinion.label}” has no prior opinion")
        elif opinion.spec.family == "sceptical":
            said.append(f"“{opinion.label}” began as a doubter")
        elif opinion.spec.family == "enthusiastic":
            said.append(f"“{opinion.label}” began by expecting the planned effect")
    return f"{'; '.join(said[:3])}." if said else None


def _cautions(standing: PriorPositions) -> list[str | None]:
    subject, beliefs = standing.subject, standing.beliefs
    if not isinstance(subject, TrialAtLook | Comparison):
        waits = standing.successes and subject.awaits_alpha
        return [
            "It assumes that the hypotheses tested before this one succeed." if waits else None,
            None if standing.successes else "No chance of success can be given without a planned size.",
            starting_sentence(subject, beliefs),
        ]
    shown = [view.opinion.name for view in standing.views]
    lacking = [f"“{opinion.label}”" for opinion in beliefs.opinions if opinion.name not in shown]
    return [
        as_at(subject),
        outside_sentence(subject, beliefs),
        f"These data give no proper posterior for {fmt.listed(lacking)}." if lacking else None,
        no_alpha_sentence(subject),
        conflict_sentence(subject, beliefs),
    ]


def _one(standing: PriorPositions) -> list[Block | None]:
    subject, count = standing.subject, len(standing.views)
    if not count and isinstance(subject, TrialAtLook | Comparison):
        return [Note(why_no_posterior(subject, standing.beliefs))]
    if not count:
        return [Note("Only a flat prior was given. It holds no opinion before the trial, so it predicts nothing.")]
    ends = f"The most and the least hopeful of {count} priors are shown." if count > _MOST_PRIORS else None
    return [
        Note(standing.verdict),
        _bars([standing]),
        _note(
            ends,
            _who_is_who(standing) if count > 1 else None,
            standing.zones.in_brief,
            standing.success_key,
            *_cautions(standing),
        ),
    ]


def _name(standing: PriorPositions) -> str:
    subject = standing.subject
    if isinstance(subject, TrialAtLook | Comparison) and subject.now.analysed and not subject.is_current:
        return f"{comparison_name(subject)} (at look {subject.now.number})"
    return comparison_name(subject)


def _already_met(subject: PlannedTrial) -> bool:
    return (
        isinstance(subject, TrialAtLook | Comparison) and subject.verdict is not None and bool(subject.verdict.rejected)
    )


def _ranges(standings: Sequence[PriorPositions]) -> Table:
    """A row for each comparison, from its least hopeful prior to its most."""
    predicts, rows = any(each.successes for each in standings), []
    for each in standings:
        cells = list(map(each.chances_of, each.zones.claims))
        groups = each.by_conviction.items()
        held = [f"{len(views)} of {len(each.views)}, of {claim}" for claim, views in groups if claim]
        cells.append("; ".join(held) or ("None" if each.views else "No figures"))
        cells += [span(each.successes.values())] * predicts
        rows.append([_name(each), *cells])
    sides = zip(*(each.zones.claims for each in standings), strict=True)
    headings = [fmt.capitalised(" or ".join(dict.fromkeys(claims))) for claims in sides]
    return Table("", ["Across the priors", *headings, "Convinced", *["Success"] * predicts], rows)


def _prefixes(standings: Sequence[PriorPositions]) -> list[str] | None:
    """Short names, if these comparisons can share one set of bars."""
    subjects = [each.subject for each in standings]
    if sum(len(each.views) for each in standings) > _MOST_BARS or any(map(as_at, subjects)):
        return None
    if not all(each.views for each in standings) or len({each.zones.in_brief for each in standings}) > 1:
        return None
    if len({(*each.zones.names.values(), *each.zones.claims) for each in standings}) > 1:
        return None
    for names in ([words_of(each).treatment for each in subjects], [each.study.endpoint.name for each in subjects]):
        if len(set(short := [f"{shortened(name, 22)}: " for name in names])) == len(subjects):
            shared = any(len(set(part)) == 1 for part in zip(*(each.question for each in subjects), strict=True))
            return short if shared else None
    return None


def _several(standings: Sequence[PriorPositions]) -> list[Block | None]:
    first, count = standings[0], sum(len(each.views) for each in standings)
    unadjusted = "Nothing here is adjusted for the number of comparisons."
    if not count:
        return _one(first)
    if len(standings) > _MOST_COMPARISONS:
        return [_note(who_is_convinced(standings, "primary"), unadjusted)]
    key = [f"To be convinced needs a chance of {needed(first.beliefs)}.", max(each.success_key for each in standings)]
    if any(each.successes and each.subject.awaits_alpha for each in standings):
        key.append("For a comparison that waits on others, it assumes that they succeed.")
    if not first.subject.kind.has_looks and not all(each.successes for each in standings):
        key.append("A chance of success needs a planned size, and a prior that is not flat.")
    if any(each.successes and _already_met(each.subject) for each in standings):
        key.append("It takes no account of a test that is already met.")
    subjects = [(each.subject, each.beliefs) for each in standings]
    if any(
        beliefs.external(subject.look_number)
        for subject, beliefs in subjects
        if isinstance(subject, TrialAtLook | Comparison)
    ):
        key.append("Outside evidence enters these chances.")
    if prefixes := _prefixes(standings):
        return [_bars(standings, prefixes), _note(_who_is_who(first), first.zones.in_brief, *key, unadjusted)]
    return [_ranges(standings), _note(*key, unadjusted)]


def summary(subject: PlannedTrial, beliefs: Beliefs) -> Block:
    """Each prior's three chances, who is convinced, and the chance of success, for the primary comparisons."""
    first, *others = (PriorPositions(*pair) for pair in with_beliefs(subject.comparisons, beliefs))
    standings = [first, *(each for each in others if each.subject.role == "primary")]
    title = "Interpretation: who is convinced" + (
        "" if isinstance(subject, TrialAtLook | Comparison) else " before the trial"
    )
    if others and len({each.subject.question.endpoint for each in standings}) == 1:
        title += f" about “{subject.study.endpoint.name if standings[1:] else comparison_name(subject)}”"
    box = panel("interpretation", title, *(_several(standings) if standings[1:] else _one(first)))
    return Group(box, values={"interpretation": interpretation_values(subject, beliefs)})
