"""For the paper: words that an author can use, made from what was run, and reporting checklists in our own words.

The Results' half is never handed a prior. An item of a checklist points to a place only if the report meets it there.
"""

from collections.abc import Iterable, Sequence

from reportgen.analysis import Comparison, PlannedComparison, TrialAtLook
from reportgen.analysis.beliefs import Beliefs, Opinion
from reportgen.blocks import Block, Group, Note, Reference, Table, for_notes, panel
from reportgen.blocks import format as fmt
from reportgen.sections._comparisons import by_endpoint, comparison_name, group_name, grouped, population, standing_for
from reportgen.sections._graph_figure import alpha_text
from reportgen.sections._views import words_of
from reportgen.sections._words import Words, level_name
from reportgen.sections.design._assumptions import (
    error_rate,
    needed_for_power,
    scope_sentence,
    sidedness,
    size_sentence,
)
from reportgen.sections.design._procedure import stopping_sentence
from reportgen.sections.interpretation._methods import interpretation_methods
from reportgen.sections.interpretation._opinions import flat_prior_sentence
from reportgen.sections.interpretation._posterior import outside_sentence, why_no_posterior
from reportgen.sections.interpretation._zones import Zones
from reportgen.sections.methods import Method, results_methods, software
from reportgen.sections.results import _sentences as sentences
from reportgen.sections.results._safety._overview import safety_sentence
from reportgen.trial import PRIMARY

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


def _keys(keys: Iterable[str]) -> str:
    return ", ".join(dict.fromkeys(keys))


def _priors_key(each: PlannedComparison) -> str:
    endpoint = each.question.endpoint
    return "interpretation.priors" if endpoint == PRIMARY else f"interpretation.endpoints.{endpoint}.priors"


def _is_justified(opinion: Opinion) -> bool:
    """A stock prior's reason is its definition, which the table of priors gives."""
    spec = opinion.spec
    return bool(spec.source or spec.experts or spec.trials or spec.is_stock)


def bayesian_checklist(trial: TrialAtLook, beliefs: Beliefs) -> Block:
    look = trial.first.now
    views = beliefs.after(look)
    unsourced = _keys(
        f"{_priors_key(each)}.{opinion.name}.source"
        for each in trial.comparisons
        for opinion in beliefs.of(each.question).opinions
        if not _is_justified(opinion)
    )
    no_posterior = _unless(views, "looks, with a result that can update a prior")
    stated = "the-priors" if beliefs.is_flat_alone else "priors-table"
    estimated = "what-each-now-believes" if beliefs.is_flat_alone else "intervals-figure"
    varied = []
    if beliefs.normal_likelihood(look) and not words_of(trial.first).one_arm:
        varied.append("contours-figure")
    if len(views) > 1:
        varied.append("intervals-figure")
    rows = [
        ("The prior is stated", _at(stated)),
        ("The prior is justified", _at(stated, "where-the-priors-came-from", lacking=unsourced)),
        (
            "The prior is varied",
            _at(*varied, lacking=no_posterior or _unless(varied, "interpretation.priors, with two or more")),
        ),
        ("The statistical model is described", _at(_METHODS, lacking=no_posterior)),
        ("The way of computing the posterior is described", _at(_METHODS, lacking=no_posterior)),
        ("A central estimate is given", _at(estimated, lacking=no_posterior)),
        ("Its spread is given", _at(estimated, "posterior-figure", lacking=no_posterior)),
    ]
    return _checklist(
        "ROBUST",
        "The seven ROBUST items for reporting a Bayesian analysis (Sung 2005), and where each is met.",
        [(number, *row) for number, row in enumerate(rows, 1)],
        "robust-table",
    )


def _was_stopped_by_rule(trial: TrialAtLook) -> bool:
    """Whether a boundary alone says why the trial ended. Among several comparisons, one crossing does not."""
    if trial.has_several and not trial.standing.guideline_met:
        return False
    return any(each.standing.boundary and each.looks_for_harm[-1].spec.decision == "stop" for each in trial.comparisons)


def trial_checklist(trial: TrialAtLook) -> Block:
    """The items that a statistical report can answer. The rest are for the paper."""
    every, data = trial.comparisons, trial.whole.data
    no_patients = _unless(trial.cohort, "data.subjects")
    no_outcomes = _unless(any(each.now.sample for each in every), "data.outcome")
    no_power = _keys(needed_for_power(each) for each in every if each.role == "primary" and not each.plan.attained[1])
    no_rule = _unless(any(each.method.monitored_for for each in every), "design.efficacy or design.futility")
    further = ["analyses-table"] if trial.whole.analyses else []
    if any(each.subgroups for each in every if each.role == "primary"):
        further.append("subgroups-figure")
    no_further = _unless(further, "analyses, or subgroups")
    no_reasons = _unless(data and data.subjects.disposition, "data.subjects.disposition")
    no_baseline = _unless(data and data.subjects.baseline, "data.subjects.baseline")
    no_harms = _unless(data and data.adverse_events, "data.adverse_events")
    results = "comparisons-table" if trial.has_several else "primary-table"
    rows = [
        ("3", "Where the protocol and the analysis plan can be read", _statement(trial, "documents")),
        ("10", "What was changed after the start, and why", _changes(trial)),
        ("16a", "What the planned size rests on", _at(_PLAN, _METHODS, lacking=no_power)),
        ("16b", "The interim looks, and the rules for stopping", _at(_PLAN, lacking=no_rule)),
        ("21a", "How the arms were compared", _at(_METHODS)),
        ("21b", "Who is in each analysis, and under which arm", _at(_METHODS, lacking=no_outcomes)),
        ("21c", "What was done about missing outcomes", _at(_METHODS, lacking=no_outcomes)),
        ("21d", "How further analyses were done, and which were planned", _at(*further, _METHODS, lacking=no_further)),
        ("22a", "How many in each arm were randomised, treated and analysed", _at("flow-figure", lacking=no_patients)),
        ("22b", "Who was lost or left out afterwards, and why", _at("flow-figure", lacking=no_reasons)),
        ("23b", "Why the trial ended", _ending(trial)),
        ("25", "What each arm was like at baseline", _at("baseline-table", lacking=no_baseline)),
        ("26", "For each outcome, the numbers analysed, and the effect with its interval", _at(results)),
        ("27", "The harms in each arm", _at("safety-table", lacking=no_harms)),
        ("28", "The results of further analyses", _at(*further, lacking=no_further)),
    ]
    caption = "The items of CONSORT 2025 (Hopewell 2025) that a statistical report can answer, and where each is met."
    return _checklist("CONSORT 2025", caption, rows, "consort-table", "The other items are for the paper itself.")


def _statement(trial: TrialAtLook, key: str) -> Reference | str:
    return _at(_STATEMENTS, lacking=_unless(getattr(trial.whole.report.statements, key), f"report.statements.{key}"))


def _changes(trial: TrialAtLook) -> Reference | str:
    if not trial.whole.amendments:
        return _statement(trial, "changes")
    return _at("history-table", *([_STATEMENTS] if trial.whole.report.statements.changes else []))


def _ending(trial: TrialAtLook) -> Reference | str:
    if _was_stopped_by_rule(trial) and not trial.whole.report.statements.ending:
        return _at("monitoring-history")
    return _statement(trial, "ending")


def interim_checklist(trial: TrialAtLook) -> Block:
    every = trial.comparisons
    monitored = [each for each in every if each.method.monitored_for]
    no_rule = _unless(monitored, "design.efficacy or design.futility")
    is_applied = any(each.monitoring or each.harm for each in monitored)
    unmonitored = no_rule or _unless(is_applied, "design.size, and each look's size")
    interims = {number: look for number, look in enumerate(trial.whole.looks, 1) if not look.final}
    no_looks = _unless(interims, "looks, with each interim look")
    undecided = _keys(
        f"looks[{number}].decision" for number, look in interims.items() if look.decision is None and not look.dropped
    )
    no_power = _keys(needed_for_power(each) for each in every if each.role == "primary" and not each.plan.attained[1])
    unadjusted = _unless(any(map(sentences.adjusted_sentence, every)), "design.timing")

    rows = [
        ("3b", "Which adaptations were planned, and on what information", _at(_PLAN, lacking=no_rule)),
        ("3c", "Changes that were not planned, and why", _changes(trial)),
        ("7a", "How the size and the error rates were worked out", _at(_PLAN, _METHODS, lacking=no_power)),
        (
            "7b",
            "The criteria at each look, whether they bind, and the looks as planned and as held",
            _at("boundaries-table", _PLAN, "planned-boundaries", lacking=unmonitored or no_looks),
        ),
        ("11c", "How interim results were kept confidential", _statement(trial, "confidentiality")),
        (
            "12b",
            "How estimates and tests allow for the looks",
            _at("adjusted-table", _METHODS, lacking=unmonitored or unadjusted),
        ),
        ("14b", "Why the trial ended", _ending(trial)),
        ("14c", "What was decided at each look", _at("history-table", lacking=no_looks or undecided)),
        ("15b", "Whether the patients of the stages were alike", _statement(trial, "similarity")),
        (
            "17c",
            "The interim results behind those decisions",
            _at("history-table", "boundaries-table", lacking=no_looks),
        ),
        ("24b", "Where the analysis plan and other documents can be read", _statement(trial, "documents")),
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


def _design_sentence(each: Comparison) -> str | None:
    plan, words = each.plan.at_outset, words_of(each)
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
    if (size := each.plan.size) and size != plan.size:
        text += f". It was later amended to {words.size(size)}"
    return text + "."


def _claim(each: Comparison) -> str:
    """What one comparison among several may claim. Any alarm for harm comes first."""
    standing = each.standing
    if each.verdict is None and standing.is_covered and (said := sentences.boundary_sentence(each)):
        return _joined(said)
    alarm = sentences.harm_sentence(each) if standing.is_harmful else None
    return _joined([*(alarm or ()), _claim_alone(each)])


def _claim_alone(each: Comparison) -> str:
    standing, success = each.standing, words_of(each).success
    shows = "shows" if standing.claim == "shown" else "does not show"
    if each.verdict:
        adjusted = f"adjusted one-sided {fmt.p_clause(each.verdict.adjusted_p)}"
        return f"The testing procedure {shows} that {success} on this endpoint ({adjusted})."
    if standing.claim in ("shown", "not_shown"):
        return f"The final test {shows} that {success} on this endpoint."
    if standing.is_covered and not each.plan.has_rule:
        return "There is no stopping rule, so this comparison is nominal."
    return "This comparison is nominal."


def _comparison_summary(each: Comparison) -> Note:
    parts: list[str | None] = ["It was not analysed."]
    if each.is_withheld:
        parts = ["Its verdict is withheld, while a query that could change it is open."]
    elif each.now.analysed:
        parts = [
            None if each.is_current else f"It was last analysed at look {each.now.number}.",
            sentences.counts_sentence(each).removeprefix(f"{each.study.endpoint.name}: "),
            sentences.estimate_sentence(words_of(each), each.now),
            sentences.adjusted_sentence(each) if each.role == "primary" else None,
            _claim(each),
        ]
    return Note(_joined(fmt.capitalised(part) for part in parts if part), f"{comparison_name(each)}.")


def _endpoint_sentence(arms: Sequence[PlannedComparison]) -> str:
    each = arms[0]
    words = words_of(each)
    text = f"“{each.study.endpoint.name}” ({each.role}) is summarised by the {words.measure}"
    if among := population(each):
        text += f", in {among}"
    if words.has_margin or words.one_arm:
        text += f", against {words.null_name} of {words.null}"
    if len({(arm.plan.size, arm.plan.attained[1]) for arm in arms}) == 1:
        text += _size_clause(each)
    return text + "."


def _size_clause(each: PlannedComparison) -> str:
    plan, words = each.plan, words_of(each)
    if not plan.size:
        return ""
    text = f"; its planned size is {words.size(plan.size)}"
    (first_level, _), (_, power) = each.levels, plan.attained
    if first_level and power is not None and plan.spec.alternative is not None:
        text += (
            f", which gives a power of {fmt.percent(power)} at a one-sided alpha of {alpha_text(first_level.alpha)} if "
            f"the {words.measure} is {words.given(plan.spec.alternative)}"
        )
    return text


def _results_of_several(trial: TrialAtLook) -> Block:
    methods = [
        scope_sentence(trial),
        *map(_endpoint_sentence, by_endpoint(trial.as_planned)),
        size_sentence(trial),
        _in_prose(results_methods(trial)),
        stopping_sentence(trial),
        f"The analyses were run in {software()}.",
    ]
    safety = safety_sentence(trial, pointer=False)
    return panel(
        "results",
        "For the Results",
        *map(_comparison_summary, trial.comparisons),
        Note(safety, "Safety.") if safety else None,
        Note(_joined(methods), "Methods."),
    )


def _results_of_one(trial: TrialAtLook) -> Block:
    only = trial.first
    words = words_of(only)
    compared = f"with {words.treatment}" if words.one_arm else f"for {words.treatment} against {words.control}"
    methods = [
        f"The primary endpoint ({only.study.endpoint.name}) is summarised by the {words.measure} {compared}.",
        _design_sentence(only),
        _in_prose(results_methods(trial)),
        f"The analyses were run in {software()}.",
    ]
    summary = [
        sentences.counts_sentence(only),
        sentences.estimate_sentence(words, only.now),
        *(sentences.boundary_sentence(only) or ()),
        sentences.adjusted_sentence(only),
        safety_sentence(trial, pointer=False),
    ]
    return panel("results", "For the Results", Note(_joined(summary), "Summary."), Note(_joined(methods), "Methods."))


def results_words(trial: TrialAtLook) -> Block:
    return _results_of_one(trial) if trial.whole.is_one_comparison else _results_of_several(trial)


def _prior_clause(words: Words, beliefs: Beliefs, opinion: Opinion) -> str:
    held = "flat"
    if view := next((view for view in beliefs.before if view.opinion is opinion), None):
        interval = f"{level_name(beliefs.level)} interval {words.interval(view.interval)}"
        held = f"median {words.effect(view.median)}, {interval}"
    stated = {True: "; pre-specified", False: "; not pre-specified", None: ""}[opinion.spec.prespecified]
    return f"{opinion.label} ({held}{stated})"


def _priors_sentence(each: PlannedComparison, beliefs: Beliefs, what: str) -> str:
    words, count = words_of(each), fmt.counted(len(beliefs.opinions), "priors")
    priors = fmt.listed([_prior_clause(words, beliefs, opinion) for opinion in beliefs.opinions])
    text = f"{what} is interpreted under {count} for the {words.measure}: {priors}."
    return _joined([text, Zones(words, beliefs).definition])


def interpretation_words(trial: TrialAtLook, beliefs: Beliefs) -> Block:
    """Of each primary comparison, under its own priors."""
    if trial.whole.is_one_comparison:
        summaries = [Note(_posteriors(trial.first, beliefs), "Summary.")]
        priors = [_priors_sentence(trial.first, beliefs, "The result")]
    else:
        primary = [each for each in trial.comparisons if each.role == "primary" and each.now.analysed]
        summaries = [
            Note(_posteriors(each, beliefs.of(each.question)), f"{comparison_name(each)}.") for each in primary
        ]
        # A stock prior can depend on the planned size, and so differ between the arms.
        alike = grouped(primary, lambda each: [(each.question.endpoint, each.plan.size)])
        priors = [
            _priors_sentence(standing_for(group), beliefs.of(group[0].question), group_name(group, quotes=True))
            for group in alike.values()
        ]
    methods = _joined([*priors, _in_prose(interpretation_methods(trial, beliefs))])
    return panel("interpretation", "For the Interpretation", *summaries, Note(methods, "Methods."))


def _posteriors(each: Comparison, beliefs: Beliefs) -> str:
    words, views = words_of(each), beliefs.after(each.now)
    if not views:
        return why_no_posterior(each, beliefs)
    posteriors = [
        f"Under the prior “{view.opinion.label}”, the posterior median is {words.effect(view.median)} "
        f"({level_name(beliefs.level)} credible interval {words.interval(view.interval)}), and the chance that "
        f"{words.success} is {fmt.percent(view.p_benefit)}."
        for view in views
    ]
    summary = [outside_sentence(each, beliefs), *posteriors, flat_prior_sentence(each, beliefs)]
    if beliefs.has_range:
        chances = [view.chances.superior for view in views]
        least, most = fmt.percent(min(chances)), fmt.percent(max(chances))
        span = f"is {least}" if least == most else f"runs from {least} to {most}"
        summary.append(f"The chance that {Zones(words, beliefs).superior} {span}.")
    return _joined(summary)
