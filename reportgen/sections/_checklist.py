"""Reporting checklists, in our own words. An item points to a place only if the report meets it there."""

from collections.abc import Sequence

from reportgen.analysis._planned import PlannedComparison
from reportgen.analysis._trial import TrialAtLook
from reportgen.analysis.beliefs._community import Beliefs, Opinion
from reportgen.blocks import Block, Group, Table
from reportgen.blocks._blocks import Reference, for_notes
from reportgen.sections._views import words_of
from reportgen.sections.design._assumptions import needed_for_power
from reportgen.sections.interpretation._standing import flat_alone
from reportgen.sections.results._sentences import adjusted_sentence
from reportgen.trial._model import PRIMARY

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
