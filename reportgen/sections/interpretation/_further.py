"""Every comparison after the first, each under its own priors and range of equivalence, in one table."""

from collections.abc import Sequence

from reportgen.analysis import Comparison, PlannedTrial, TrialAtLook
from reportgen.analysis.beliefs import Beliefs, Opinion, with_beliefs
from reportgen.blocks import Block, Finding, Group, Note, Row, Table
from reportgen.blocks import format as fmt
from reportgen.sections._comparisons import comparison_name, filed_under
from reportgen.sections._views import words_of
from reportgen.sections.interpretation._community import described, mixture_weights, prior_values, source_of
from reportgen.sections.interpretation._convinced import PriorPositions, chances_figures, who_is_convinced
from reportgen.sections.interpretation._design import assurance, at_boundaries, expected_size
from reportgen.sections.interpretation._opinions import (
    as_at,
    choice_sentence,
    no_alpha_sentence,
    only_values,
    standard_of_success,
)
from reportgen.sections.interpretation._posterior import posterior_values, why_no_posterior
from reportgen.sections.interpretation._predictions import final_position, success_now, with_early_outcomes
from reportgen.sections.interpretation._sensitivity import conflict, conflict_sentence, opposing_prior, sensitivity
from reportgen.sections.interpretation._zones import Zones

Pair = tuple[PlannedTrial, Beliefs]
_PRESPECIFIED = {True: "Pre-specified", False: "Not pre-specified", None: "Not stated if pre-specified"}


def _origin(subject: PlannedTrial, beliefs: Beliefs, opinion: Opinion) -> str:
    spec, words = opinion.spec, words_of(subject)
    if not beliefs.spec.priors and not beliefs.before:
        return "Flat: no prior was given."
    weight = next((view.weight for view in beliefs.before if view.opinion is opinion), 0)
    source = source_of(subject, opinion).removesuffix(".")
    if not spec.source and spec.family in ("sceptical", "enthusiastic"):
        source = "From this endpoint's design"
    elif not spec.source and not opinion.prior.proper:
        source = "Flat, with no weight"
    parts = [
        described(words, spec) if spec.centre is not None or spec.components or spec.a else "",
        source.replace("Not stated", "Source not stated", 1) if not spec.source else source,
        "Weight not known" if weight is None else "",
        f"Weight {fmt.number(weight, int(weight < 10))} {words.unit}" if weight and not spec.size else "",
        _PRESPECIFIED[spec.prespecified],
    ]
    return ". ".join(filter(None, parts)) + "."


def _heading(subject: PlannedTrial, beliefs: Beliefs, *, predicts: bool) -> str:
    parts = [f"{comparison_name(subject)}.", Zones(words_of(subject), beliefs).in_brief, as_at(subject)]
    if predicts:
        parts.append(standard_of_success(subject))
    if isinstance(subject, TrialAtLook | Comparison):
        parts.append(no_alpha_sentence(subject) if subject.now.analysed else "It has not been analysed.")
    return " ".join(filter(None, parts))


def _table(pairs: Sequence[Pair]) -> Table:
    standings = [PriorPositions(*pair) for pair in pairs]
    after, predicts = isinstance(pairs[0][0], Comparison), any(each.successes for each in standings)
    names = {
        zone: fmt.capitalised(" or ".join(dict.fromkeys(found)).lower())
        for zone in ("inferior", "equivalent", "superior")
        if (found := [each.zones.names[zone] for each in standings if zone in each.zones.names])
    }
    # With a range, the chance that convinces is not one of the three.
    ranged = after and any(beliefs.has_range for _, beliefs in pairs)
    claims = " or ".join(dict.fromkeys(each.zones.claims[1] for each in standings))
    beyond = "Any benefit" if claims == "benefit" else fmt.capitalised(claims)
    last = [beyond] * ranged + ["Convinced"] * after + ["Success"] * predicts
    rows, described_for = [], None
    for each in standings:
        subject, beliefs = each.subject, each.beliefs
        rows.append(Row([_heading(subject, beliefs, predicts=bool(each.successes))], "heading"))
        views = {view.opinion.name: view for view in each.views}
        origins = [_origin(subject, beliefs, opinion) for opinion in beliefs.opinions]
        repeated = described_for == (subject.question.endpoint, origins)
        described_for = subject.question.endpoint, origins
        for opinion, origin in zip(beliefs.opinions, origins, strict=True):
            cells = [fmt.ABSENT] * (1 + len(names) + len(last))
            if view := views.get(opinion.name):
                shown = dict(zip(each.zones.names, each.zones.cells(view), strict=True))
                cells = [words_of(subject).effect_and_interval(view.median, view.interval)]
                cells += [shown.get(zone, fmt.ABSENT) for zone in names]
                cells += [each.zones.percent(view.p_benefit)] * ranged
                cells += [each.convinced(view)] * after + [fmt.percent(each.successes.get(view))] * predicts
            rows.append(Row([opinion.label if repeated else f"{opinion.label}. {origin}", *cells]))
    weighed = any(beliefs.before for _, beliefs in pairs)
    return Table(
        f"The further comparisons: what each prior {'now believes' if after else 'holds before the trial'}.",
        ["Prior, with its source and weight", standings[0].zones.interval_heading, *names.values(), *last],
        rows,
        [
            max(each.success_key for each in standings),
            "A prior's weight is the size of a trial that would be as informative." * weighed,
        ],
        key="further-beliefs-table",
    )


def _cautions(pairs: Sequence[Pair]) -> list[Note]:
    """Each said once, with the comparisons that it is true of."""
    found: dict[str, list[str]] = {}
    for subject, beliefs in pairs:
        if isinstance(subject, TrialAtLook | Comparison) and subject.now.analysed:
            lacking = len(beliefs.after(subject.now)) < len(beliefs.opinions)
            for sentence in (
                choice_sentence(subject, beliefs),
                why_no_posterior(subject, beliefs) if lacking else None,
                conflict_sentence(subject, beliefs),
            ):
                if sentence:
                    found.setdefault(sentence, []).append(f"“{comparison_name(subject)}”")
    return [Note(f"For {fmt.listed(names)}: {sentence[0].lower()}{sentence[1:]}") for sentence, names in found.items()]


def _values(subject: PlannedTrial, beliefs: Beliefs) -> Block:
    """From the sections that the first comparison has in full, so that the keys are the same."""
    blocks = [prior_values(subject, beliefs)]
    if isinstance(subject, TrialAtLook | Comparison):
        sections = [posterior_values, mixture_weights, opposing_prior, conflict, sensitivity]
        sections += [success_now, with_early_outcomes, final_position] if subject.kind.holds_predictions else []
        blocks += [section(subject, beliefs) for section in sections]
    else:
        blocks += [section(subject, beliefs) for section in (assurance, expected_size, at_boundaries)]
    return filed_under(subject, only_values(*blocks))


def further_comparisons(subject: PlannedTrial, beliefs: Beliefs) -> Block:
    """The other endpoints and arms, in one table and one figure. Empty for a trial with one comparison."""
    if not (pairs := with_beliefs(subject.comparisons, beliefs)[1:]):
        return Group()
    values = [_values(*pair) for pair in pairs]
    if not isinstance(subject, TrialAtLook | Comparison):
        return Group(_table(pairs), *values)
    unadjusted = (
        "Each rests on its own priors and data, and is not adjusted for the number of comparisons: among many, one "
        "may look convincing by luck. What the trial can claim is in the Results."
    )
    analysed = with_beliefs(subject.comparisons, beliefs)
    return Group(
        Finding(who_is_convinced([PriorPositions(*pair) for pair in pairs], "further")),
        Note(unadjusted),
        _table(pairs),
        *_cautions(pairs),
        *chances_figures(analysed),
        *values,
    )
