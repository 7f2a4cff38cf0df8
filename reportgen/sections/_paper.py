"""For the paper: words that an author can use, made from what was run, and reporting checklists in our own words.

The Results' half is never handed a prior. An item of a checklist points to a place only if the report meets it there.
"""

from collections.abc import Iterable, Sequence

from reportgen.analysis import Comparison, PlannedComparison, PlannedTrial, TrialAtLook
from reportgen.analysis.beliefs import Beliefs, Opinion
from reportgen.blocks import Block, Group, Note, Reference, Table, for_notes, panel
from reportgen.blocks import format as fmt
from reportgen.sections._comparisons import by_endpoint, comparison_name, group_name, grouped, is_several, standing_for
from reportgen.sections._graph_figure import alpha_text
from reportgen.sections._views import words_of
from reportgen.sections._words import level_name
from reportgen.sections.design._assumptions import (
    error_rate,
    needed_for_power,
    population,
    scope_sentence,
    sidedness,
    size_sentence,
)
from reportgen.sections.design._procedure import stopping_sentence
from reportgen.sections.interpretation._convinced import flat_alone
from reportgen.sections.interpretation._methods import interpretation_methods
from reportgen.sections.interpretation._opinions import flat_prior_sentence
from reportgen.sections.interpretation._posterior import outside_sentence, why_no_posterior
from reportgen.sections.interpretation._zones import Zones
from reportgen.sections.methods import Method, results_methods, software
from reportgen.sections.results import _sentences as sentences
from reportgen.sections.results._safety._overview import safety_sentence
from reportgen.sections.results._sentences import adjusted_sentence
from reportgen.trial import PRIMARY, levels

_METHODS, _PLAN, _STATEMENTS = "methods-and-summary", "the-plan", "statements-by-the-authors"


def _at(*keys: str, lacking: str | None = None) -> Reference | str:
    """Where an item is met, or else the keys that would supply it."""
    return lacking or Reference(keys, "Not in this report")


def _checklist(
    name: str, caption: str, rows: Sequence[tuple[object, str, Reference | str]], key: str, note: str = ""
) -> Block:
    cells = [(item, asked, "Not supplied" if isinstance(where, str) else where) for item, asked, where in rows]
    return Group(
        Table(caption, ["Item", "What is asked", "Where"], cells, [note], text_columns=(0, 1, 2), key=key),
        *(
            for_notes("Checklist items that were not supplied", f"{name} {item}. {asked}: give {where}.")
            for item, asked, where in rows
            if isinstance(where, str)
        ),
    )


def _unless(given: object, key: str) -> str | None:
    return None if given else key


def _priors_key(each: PlannedComparison) -> str:
    endpoint = each.question.endpoint
    return "interpretation.priors" if endpoint == PRIMARY else f"interpretation.endpoints.{endpoint}.priors"


def _is_justified(opinion: Opinion) -> bool:
    """A stock prior's reason is its definition, which the table of priors gives."""
    spec = opinion.spec
    return bool(spec.source or spec.experts or spec.trials or spec.family in ("reference", "sceptical", "enthusiastic"))


def bayesian_checklist(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    views, look = beliefs.after(analysis.now), analysis.now
    unsourced = ", ".join(
        dict.fromkeys(
            f"{_priors_key(each)}.{opinion.name}.source"
            for each in analysis.comparisons
            for opinion in beliefs.of(each.question).opinions
            if not _is_justified(opinion)
        )
    )
    no_posterior = _unless(views, "looks, with a result that can update a prior")
    on_grid = beliefs.normal_likelihood(look) and not words_of(analysis).one_arm
    stated = "the-priors" if flat_alone(beliefs) else "priors-table"
    varied = [key for key, shown in (("contours-figure", on_grid), ("intervals-figure", len(views) > 1)) if shown]
    rows = [
        ("The prior is stated", _at(stated)),
        ("The prior is justified", _at(stated, "where-the-priors-came-from", lacking=unsourced)),
        (
            "The prior is varied",
            _at(*varied, lacking=no_posterior or _unless(varied, "interpretation.priors, with two or more")),
        ),
        ("The statistical model is described", _at(_METHODS, lacking=no_posterior)),
        ("The way of computing the posterior is described", _at(_METHODS, lacking=no_posterior)),
        ("A central estimate is given", _at("intervals-figure", lacking=no_posterior)),
        ("Its spread is given", _at("intervals-figure", "posterior-figure", lacking=no_posterior)),
    ]
    return _checklist(
        "ROBUST",
        "The seven ROBUST items for reporting a Bayesian analysis (Sung 2005), and where each is met.",
        [(number, *row) for number, row in enumerate(rows, 1)],
        "robust-table",
    )


def interim_checklist(analysis: TrialAtLook) -> Block:
    every, said, monitoring = analysis.comparisons, analysis.study.report.statements, analysis.monitoring
    no_rule = _unless(
        any(each.plan.has_rule or each.plan.spec.harm for each in every), "design.efficacy or design.futility"
    )
    unmonitored = no_rule or _unless(
        any(each.monitoring or each.harm for each in every), "design.size, and each look's size"
    )
    interims = {number: look for number, look in enumerate(analysis.whole.looks, 1) if not look.final}
    no_looks = _unless(interims, "looks, with each interim look")
    undecided = ", ".join(
        f"looks[{number}].decision" for number, look in interims.items() if look.decision is None and not look.dropped
    )
    crossed = monitoring and monitoring.last.spec.decision == "stop" and monitoring.crossed(monitoring.last)
    for_harm = any(
        each.harm and each.harm.last.crossed and each.harm.last.look.spec.decision == "stop" for each in every
    )
    crossed = "harm" if for_harm else crossed
    # With several comparisons, one crossing does not say why the whole trial ended.
    by_rule = crossed and (not analysis.others or analysis.standing.guideline_met)
    unpowered = (each for each in every if each.role == "primary" and not each.plan.attained[1])
    no_power = ", ".join(dict.fromkeys(map(needed_for_power, unpowered)))

    def statement(key: str) -> Reference | str:
        return _at(_STATEMENTS, lacking=_unless(getattr(said, key), f"report.statements.{key}"))

    rows = [
        ("3b", "Which adaptations were planned, and on what information", _at(_PLAN, lacking=no_rule)),
        ("3c", "Changes that were not planned, and why", statement("changes")),
        (
            "7a",
            "How the size and the error rates were worked out",
            _at(_PLAN, _METHODS, lacking=no_power),
        ),
        (
            "7b",
            "The criteria at each look, whether they bind, and the looks as planned and as held",
            _at("boundaries-table", _PLAN, "planned-boundaries", lacking=unmonitored or no_looks),
        ),
        ("11c", "How interim results were kept confidential", statement("confidentiality")),
        (
            "12b",
            "How estimates and tests allow for the looks",
            _at(
                "adjusted-table",
                _METHODS,
                lacking=unmonitored or _unless(any(map(adjusted_sentence, every)), "design.timing"),
            ),
        ),
        (
            "14b",
            "Why the trial ended",
            _at("monitoring-history") if by_rule and not said.ending else statement("ending"),
        ),
        ("14c", "What was decided at each look", _at("history-table", lacking=no_looks or undecided)),
        ("15b", "Whether the patients of the stages were alike", statement("similarity")),
        (
            "17c",
            "The interim results behind those decisions",
            _at("history-table", "boundaries-table", lacking=no_looks),
        ),
        ("24b", "Where the analysis plan and other documents can be read", statement("documents")),
    ]
    return _checklist(
        "CONSORT",
        "The items on interim looks in the CONSORT extension for adaptive designs (Dimairo 2020), and where each "
        "is met.",
        rows,
        "adaptive-table",
        "" if interims else "These items apply only if the trial had interim looks.",
    )


def _joined(parts: Iterable[str | None]) -> str:
    return " ".join(part.strip() for part in parts if part)


def _in_prose(methods: Iterable[Method]) -> str:
    return _joined(method.cited for method in methods)


def _design_sentence(analysis: TrialAtLook) -> str | None:
    plan, words = analysis.plan, words_of(analysis)
    if plan.size is None:
        return None
    alpha, power = plan.attained
    text = (
        f"The planned size of {words.size(plan.size)} gives a {sidedness(plan)} type I error of "
        f"{error_rate(alpha or 0)}"
    )
    if words.has_margin or words.one_arm:
        text += f" against {words.null_name} of {words.null}"
    if power is not None and plan.spec.alternative is not None:
        text += f", and a power of {fmt.percent(power)} if the {words.measure} is {words.given(plan.spec.alternative)}"
    return text + "."


def _claim(each: Comparison) -> str:
    if (verdict := each.verdict) is None:
        if each.role == "primary" and not each.whole.design.multiplicity:
            return _joined(sentences.boundary_sentence(each) or ())
        return "This comparison is nominal."
    adjusted = f"adjusted one-sided {fmt.p_clause(verdict.adjusted_p)}"
    if verdict.rejected:
        return f"The testing procedure shows that {words_of(each).success} on this endpoint ({adjusted})."
    return f"The testing procedure does not show that {words_of(each).success} on this endpoint ({adjusted})."


def _comparison_summary(each: Comparison) -> Note:
    parts: list[str | None] = ["It was not analysed."]
    if each.now.analysed:
        parts = [
            None if each.is_current else f"It was last analysed at look {each.now.number}.",
            sentences.counts_sentence(each).removeprefix(f"{each.study.endpoint.name}: "),
            sentences.estimate_sentence(words_of(each), each.now),
            sentences.adjusted_sentence(each) if each.role == "primary" else None,
            _claim(each),
        ]
    return Note(_joined(fmt.capitalised(part) for part in parts if part), f"{comparison_name(each)}.")


def _endpoint_sentence(arms: Sequence[PlannedComparison]) -> str:
    each, among = arms[0], population(arms[0])
    words, spec = words_of(each), each.plan.spec
    text = f"“{each.study.endpoint.name}” ({each.role}) is summarised by the {words.measure}"
    text += f", in {among}" if among else ""
    text += f", against {words.null_name} of {words.null}" if words.has_margin or words.one_arm else ""
    plans = [(arm.plan.size, arm.plan.attained[1], levels(arm.plan)[0]) for arm in arms]
    size, power, first = plans[0]
    if size and len({plan[:2] for plan in plans}) == 1:
        text += f"; its planned size is {words.size(size)}"
        if first and power is not None and spec.alternative is not None:
            text += (
                f", which gives a power of {fmt.percent(power)} at a one-sided alpha of {alpha_text(first.alpha)} if "
                f"the {words.measure} is {words.given(spec.alternative)}"
            )
    return text + "."


def _results_of_several(analysis: TrialAtLook) -> Block:
    methods = [
        scope_sentence(analysis),
        *map(_endpoint_sentence, by_endpoint(analysis.as_planned)),
        size_sentence(analysis),
        _in_prose(results_methods(analysis)),
        stopping_sentence(analysis),
        f"The analyses were run in {software()}.",
    ]
    safety = safety_sentence(analysis, pointer=False)
    return panel(
        "results",
        "For the Results",
        *map(_comparison_summary, analysis.comparisons),
        Note(safety, "Safety.") if safety else None,
        Note(_joined(methods), "Methods."),
    )


def results_words(analysis: TrialAtLook) -> Block:
    if is_several(analysis):
        return _results_of_several(analysis)
    words, standing = words_of(analysis), sentences.boundary_sentence(analysis)
    compared = f"with {words.treatment}" if words.one_arm else f"for {words.treatment} against {words.control}"
    methods = [
        f"The primary endpoint ({analysis.study.endpoint.name}) is summarised by the {words.measure} {compared}.",
        _design_sentence(analysis),
        _in_prose(results_methods(analysis)),
        f"The analyses were run in {software()}.",
    ]
    summary = [
        sentences.counts_sentence(analysis),
        sentences.estimate_sentence(words, analysis.now),
        *(standing or ()),
        sentences.adjusted_sentence(analysis),
        safety_sentence(analysis, pointer=False),
    ]
    return panel("results", "For the Results", Note(_joined(summary), "Summary."), Note(_joined(methods), "Methods."))


def _prior_clause(analysis: PlannedTrial, beliefs: Beliefs, opinion: Opinion) -> str:
    view = next((view for view in beliefs.before if view.opinion is opinion), None)
    held = "flat"
    if view:
        words = words_of(analysis)
        held = (
            f"median {words.effect(view.median)}, {level_name(beliefs.level)} interval {words.interval(view.interval)}"
        )
    stated = {True: "; pre-specified", False: "; not pre-specified", None: ""}[opinion.spec.prespecified]
    return f"{opinion.label} ({held}{stated})"


def _priors_sentence(subject: PlannedTrial, beliefs: Beliefs, what: str) -> str:
    priors = fmt.listed([_prior_clause(subject, beliefs, opinion) for opinion in beliefs.opinions])
    return _joined(
        [
            f"{what} is interpreted under {fmt.counted(len(beliefs.opinions), 'priors')} for the "
            f"{words_of(subject).measure}: {priors}.",
            Zones(words_of(subject), beliefs).definition,
        ]
    )


def interpretation_words(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """Of each primary comparison, under its own priors."""
    summaries = [Note(_posteriors(analysis, beliefs), "Summary.")]
    priors = [_priors_sentence(analysis, beliefs, "The result")]
    if is_several(analysis):
        primary = [each for each in analysis.comparisons if each.role == "primary" and each.now.analysed]
        summaries = [
            Note(_posteriors(each, beliefs.of(each.question)), f"{comparison_name(each)}.") for each in primary
        ]

        # A stock prior can depend on the planned size, and so differ between the arms.
        alike = grouped(primary, lambda each: [(each.question.endpoint, each.plan.size)])
        priors = [
            _priors_sentence(standing_for(group), beliefs.of(group[0].question), group_name(group, quotes=True))
            for group in alike.values()
        ]
    methods = _joined([*priors, _in_prose(interpretation_methods(analysis, beliefs))])
    return panel("interpretation", "For the Interpretation", *summaries, Note(methods, "Methods."))


def _posteriors(analysis: TrialAtLook, beliefs: Beliefs) -> str:
    words, zones, views = words_of(analysis), Zones(words_of(analysis), beliefs), beliefs.after(analysis.now)
    summary = [
        f"Under the prior “{view.opinion.label}”, the posterior median is {words.effect(view.median)} "
        f"({level_name(beliefs.level)} credible interval {words.interval(view.interval)}), and the chance that "
        f"{words.success} is {fmt.percent(view.p_benefit)}."
        for view in views
    ]
    if views and (outside := outside_sentence(analysis, beliefs)):
        summary.insert(0, outside)
    if views and (flat := flat_prior_sentence(analysis, beliefs)):
        summary.append(flat)
    if views and beliefs.has_range:
        ends = dict.fromkeys(fmt.percent(pick(view.chances.superior for view in views)) for pick in (min, max))
        summary.append(
            f"The chance that {zones.superior} {'runs from' if len(ends) > 1 else 'is'} {' to '.join(ends)}."
        )
    return _joined(summary) or why_no_posterior(analysis, beliefs)
