"""What each tested endpoint estimates: the five attributes of ICH E9(R1), from what was computed."""

from reportgen.analysis import Comparison, TrialAtLook
from reportgen.blocks import Block, Group, Table, detail, needs
from reportgen.blocks import format as fmt
from reportgen.sections._comparisons import comparison_name, conditions_of, population
from reportgen.sections._imputation_words import imputation_clause, strategy_clause
from reportgen.sections._views import words_of
from reportgen.sections._words import Words
from reportgen.sections.results._cells import headings, shares
from reportgen.trial import IntercurrentSpec


@needs("a tested endpoint, analysed from patient data")
def estimands(analysis: TrialAtLook) -> Block:
    """A table for each tested endpoint, and its intercurrent events by arm. With none, it goes to the appendix."""
    by_endpoint: dict[str, list[Comparison]] = {}
    for each in analysis.comparisons:
        if each.has_own_rule and each.looks and each.now.sample:
            by_endpoint.setdefault(each.question.endpoint, []).append(each)
    blocks: list[Block] = []
    for arms in by_endpoint.values():
        table = _attributes(arms)
        blocks += [table, *map(_events_by_arm, arms)] if _events(arms[0]) else [detail(table)]
    return Group(*blocks)


def _events(each: Comparison) -> list[IntercurrentSpec]:
    return list(each.study.outcome_spec.intercurrent.values()) if each.study.outcome_spec else []


def _population(each: Comparison, words: Words) -> str:
    everyone, data = "enrolled" if words.one_arm else "randomised", each.whole.data
    text = f"All patients {everyone}"
    if confined := population(each):
        text = fmt.capitalised(confined)
    if each.method.population != "randomised" and data and (kept := conditions_of(each.whole, data.subjects.where)):
        text += f", among those for whom {fmt.listed(kept)}"
    if each.method.population == "selected":
        text += f"; they may have been chosen after they were {everyone}"
    return text


def _variable(each: Comparison, words: Words) -> str:
    outcome, text = each.study.outcome_spec, each.study.endpoint.name
    if outcome and outcome.visits:
        text += f", at the last of {len(outcome.visits)} visits ({outcome.visits[-1]})"
    if outcome and outcome.assessed_after is not None:
        text += f", after {fmt.counted(outcome.assessed_after, 'days')}"
    if outcome and outcome.censor_at:
        text += f", within {fmt.as_given(outcome.censor_at)} {words.time_unit}"
    return text


def _handling(each: Comparison) -> str:
    clauses = [f"{event.name}: {strategy_clause(event.strategy)}" for event in _events(each)]
    if (outcome := each.study.outcome_spec) and outcome.competing:
        effect = "can no longer have the event" if outcome.model == "fine_gray" else "is followed no further"
        clauses.append(f"After a competing event, a patient {effect}")
    return ". ".join(clauses) or "None is declared: outcomes count as recorded, whatever came before them"


def _attributes(arms: list[Comparison]) -> Table:
    first, words = arms[0], words_of(arms[0])
    treatments = fmt.listed([words_of(each).treatment for each in arms])
    against = "with no control" if words.one_arm else f"{'each ' * (len(arms) > 1)}against {words.control}"
    summary = fmt.capitalised(words.measure_in_full)
    if (estimate := first.method.estimate) and (allowed := (*estimate.strata, *estimate.covariates)):
        summary += f", allowing for {fmt.listed(allowed)}"
    rows = [
        ["Treatments", f"{treatments}, {against}"],
        ["Population", _population(first, words)],
        ["Variable", _variable(first, words)],
        ["Intercurrent events", _handling(first)],
        ["Summary", summary],
    ]
    missing = imputation_clause(words) or f"patients with {words.left_out} are left out"
    meaning = "An intercurrent event comes after treatment starts, and alters what the outcome means."
    notes = [f"{meaning} In the analysis, {missing}."]
    caption = f"What is estimated for {first.study.endpoint.name} (the estimand)."
    return Table(caption, ["Attribute", "As analysed"], rows, notes, (0, 1), key="estimand-table")


def _events_by_arm(each: Comparison) -> Table:
    assert each.now.cohort and each.now.cohort.outcomes and each.now.cohort.outcomes.intercurrent is not None
    arms, had = each.arms, each.now.cohort.outcomes.intercurrent
    rows = [
        [event.name, event.strategy.replace("_", " ").capitalize(), *shares(arms.counts(members), arms)]
        for event, members in zip(_events(each), had.T, strict=True)
    ]
    notes = ["An event that is known to have come after the outcome, or after follow-up ended, is not counted."]
    caption = f"Patients with each intercurrent event, for {comparison_name(each)}."
    return Table(caption, ["Event", "Strategy", *headings(arms)], rows, notes, (0, 1), key="intercurrent-table")
