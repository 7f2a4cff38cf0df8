"""Words that an author can use, made from what was run. The Results' half is never handed a prior."""

from collections.abc import Iterable, Sequence

from reportgen.analysis._comparison import Comparison
from reportgen.analysis._planned import PlannedComparison, PlannedTrial
from reportgen.analysis._trial import TrialAtLook
from reportgen.analysis.beliefs._community import Beliefs, Opinion
from reportgen.blocks import Block, Note
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import panel
from reportgen.sections._comparisons import comparison_name
from reportgen.sections._graph_figure import alpha_text
from reportgen.sections._methods import Method, results_methods, software
from reportgen.sections._views import words_of
from reportgen.sections._words import level_name
from reportgen.sections.design._alike import by_endpoint, group_name, grouped, is_several, standing_for
from reportgen.sections.design._assumptions import error_rate, sidedness
from reportgen.sections.design._procedure import stopping_sentence
from reportgen.sections.design._whole import population, scope_sentence, size_sentence
from reportgen.sections.interpretation._likelihood import flat_prior_sentence
from reportgen.sections.interpretation._methods import interpretation_methods
from reportgen.sections.interpretation._posterior import outside_sentence, why_no_posterior
from reportgen.sections.interpretation._zones import Zones
from reportgen.sections.results import _sentences as sentences
from reportgen.sections.results._safety import safety_sentence
from reportgen.trial._levels import levels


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
