"""Every comparison after the first, each under its own priors and range of equivalence, in one table."""

from collections.abc import Sequence

from reportgen.analysis.beliefs._community import Beliefs, Opinion, View
from reportgen.analysis.beliefs._design import assurances
from reportgen.analysis.beliefs._each import with_beliefs
from reportgen.analysis.beliefs._predictions import success
from reportgen.blocks import Block, Finding, Group, Note, Table
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import Row
from reportgen.sections._comparisons import comparison_name, filed_under
from reportgen.sections._views import Analysis, Reported
from reportgen.sections._words import level_name
from reportgen.sections.interpretation._assurance import assurance
from reportgen.sections.interpretation._community import described, prior_values, source_of
from reportgen.sections.interpretation._convinced import chances_figures, conviction, needed, who_is_convinced
from reportgen.sections.interpretation._likelihood import choice_sentence
from reportgen.sections.interpretation._mixtures import mixture_weights
from reportgen.sections.interpretation._naming import as_at, no_alpha_sentence, standard_of_success
from reportgen.sections.interpretation._opinions import only_values
from reportgen.sections.interpretation._pending_outcomes import with_early_outcomes
from reportgen.sections.interpretation._posterior import (
    conflict,
    conflict_sentence,
    opposing_prior,
    posterior_values,
    why_no_posterior,
)
from reportgen.sections.interpretation._predictions import final_position, success_now
from reportgen.sections.interpretation._sensitivity import sensitivity
from reportgen.sections.interpretation._stopping import at_boundaries, expected_size
from reportgen.sections.interpretation._zones import Zones

Pair = tuple[Reported, Beliefs]
_PRESPECIFIED = {True: "Pre-specified", False: "Not pre-specified", None: "Pre-specified: not stated"}


def _views(subject: Reported, beliefs: Beliefs) -> list[View]:
    return beliefs.after(subject.now) if isinstance(subject, Analysis) else beliefs.before


def _chances_of_success(subject: Reported, beliefs: Beliefs) -> dict[str, float]:
    found: dict[View, float | None] = {}
    if not isinstance(subject, Analysis):
        found = {view: values["assurance"] for view, values in assurances(beliefs).items()}
    elif subject.kind == "interim":
        found = {view: success(subject, view).full for view in beliefs.after(subject.now)}
    return {view.opinion.name: chance for view, chance in found.items() if chance is not None}


def _origin(subject: Reported, beliefs: Beliefs, opinion: Opinion) -> str:
    spec, words = opinion.spec, subject.words
    if not beliefs.spec.priors and not beliefs.before:
        return "Flat: no prior was given."
    weight = next((view.weight for view in beliefs.before if view.opinion is opinion), 0)
    source = source_of(subject, opinion).removesuffix(".")
    if not spec.source and spec.family in ("sceptical", "enthusiastic"):
        source = "From this endpoint's design"
    elif not spec.source and not opinion.prior.proper:
        source = "Flat, with no weight"
    parts = [
        described(words, spec) if spec.centre is not None or spec.components else "",
        source.replace("Not stated", "Source not stated", 1) if not spec.source else source,
        "Weight not known" if weight is None else "",
        f"Weight {fmt.number(weight, int(weight < 10))} {words.unit}" if weight and not spec.size else "",
        _PRESPECIFIED[spec.prespecified],
    ]
    return ". ".join(filter(None, parts)) + "."


def _heading(subject: Reported, beliefs: Beliefs, *, predicts: bool) -> str:
    parts = [f"{comparison_name(subject)}.", Zones(subject.words, beliefs).in_brief, as_at(subject)]
    if predicts:
        parts.append(standard_of_success(subject))
    if isinstance(subject, Analysis):
        parts.append(no_alpha_sentence(subject) if subject.now.analysed else "It has not been analysed.")
    return " ".join(filter(None, parts))


def _table(pairs: Sequence[Pair]) -> Table:
    first, shared = pairs[0]
    after = isinstance(first, Analysis)
    zones = [Zones(subject.words, beliefs) for subject, beliefs in pairs]
    names = {
        zone: fmt.capitalised(" or ".join(dict.fromkeys(found)).lower())
        for zone in ("inferior", "equivalent", "superior")
        if (found := [each.names[zone] for each in zones if zone in each.names])
    }
    successes = [_chances_of_success(*pair) for pair in pairs]
    last = ["Convinced"] * after + ["Success"] * any(successes)
    rows, described_for = [], None
    for (subject, beliefs), own, chances in zip(pairs, zones, successes, strict=True):
        rows.append(Row([_heading(subject, beliefs, predicts=bool(chances))], "heading"))
        views = {view.opinion.name: view for view in _views(subject, beliefs)}
        origins = [_origin(subject, beliefs, opinion) for opinion in beliefs.opinions]
        repeated = described_for == (subject.question.endpoint, origins)
        described_for = subject.question.endpoint, origins
        for opinion, origin in zip(beliefs.opinions, origins, strict=True):
            cells = [fmt.ABSENT] * (1 + len(names) + after)
            if view := views.get(opinion.name):
                shown = dict(zip(own.names, own.cells(view), strict=True))
                cells = [subject.words.effect_and_interval(view.median, view.interval)]
                cells += [shown.get(zone, fmt.ABSENT) for zone in names]
                cells += [f"Of {claim}" if (claim := conviction(subject.words, view)) else "No"] * after
            cells += [fmt.percent(chances.get(opinion.name))] * any(successes)
            rows.append(Row([f"{opinion.label}, as above" if repeated else f"{opinion.label}. {origin}", *cells]))
    convinced = (
        f"Convinced: the {level_name(shared.level)} interval lies wholly on one side of no effect, or of the margin if "
        f"there is one. That needs a chance of {needed(shared)}."
    )
    passing = (
        "Success: the chance of passing the final test if the comparison runs to its planned size."
        if after
        else "Success: the power, averaged over the prior. A flat prior predicts nothing before there are data."
    )
    return Table(
        f"The further comparisons: what each prior {'now believes' if after else 'holds before the trial'}.",
        ["Prior, with its source and weight", zones[0].interval_heading, *names.values(), *last],
        rows,
        [convinced * after, passing * any(successes), "A prior's weight is the size of a trial as informative."],
        spans=[("", 2), ("Chance that it is", len(names)), *([("", len(last))] if last else [])],
        key="further-beliefs-table",
    )


def _cautions(pairs: Sequence[Pair]) -> list[Note]:
    """Each said once, with the comparisons that it is true of."""
    found: dict[str, list[str]] = {}
    for subject, beliefs in pairs:
        if isinstance(subject, Analysis) and subject.now.analysed:
            lacking = len(beliefs.after(subject.now)) < len(beliefs.opinions)
            for sentence in (
                choice_sentence(subject, beliefs),
                why_no_posterior(subject, beliefs) if lacking else None,
                conflict_sentence(subject, beliefs),
            ):
                if sentence:
                    found.setdefault(sentence, []).append(f"“{comparison_name(subject)}”")
    return [Note(f"For {fmt.listed(names)}: {sentence[0].lower()}{sentence[1:]}") for sentence, names in found.items()]


def _values(subject: Reported, beliefs: Beliefs) -> Block:
    """From the sections that the first comparison has in full, so that the keys are the same."""
    blocks = [prior_values(subject, beliefs)]
    if isinstance(subject, Analysis):
        sections = [posterior_values, mixture_weights, opposing_prior, conflict, sensitivity]
        sections += [success_now, with_early_outcomes, final_position] if subject.kind == "interim" else []
        blocks += [section(subject, beliefs) for section in sections]
    else:
        blocks += [section(subject, beliefs) for section in (assurance, expected_size, at_boundaries)]
    return filed_under(subject, only_values(*blocks))


def further_comparisons(subject: Reported, beliefs: Beliefs) -> Block:
    """The other endpoints and arms, in one table and one figure. Empty for a trial with one comparison."""
    if not (pairs := with_beliefs(subject, beliefs)[1:]):
        return Group()
    own = "Each endpoint has its own priors and range of equivalence, and none is lent to another."
    if len(subject.whole._treatments) > 1:
        own += " The arms share an endpoint's priors, but each is updated by its own data alone."
    values = [_values(*pair) for pair in pairs]
    if not isinstance(subject, Analysis):
        return Group(Note(own), _table(pairs), *values)
    unadjusted = (
        "These chances are not adjusted for the number of comparisons: among many, one may look convincing by luck. "
        "What the trial can claim is in the Results."
    )
    analysed = with_beliefs(subject, beliefs)
    return Group(
        Finding(who_is_convinced(analysed[1:], "further")),
        Note(f"{own} {unadjusted}"),
        _table(pairs),
        *_cautions(pairs),
        *chances_figures(analysed),
        *values,
    )
