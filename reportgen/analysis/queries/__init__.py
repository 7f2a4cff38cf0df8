"""What a statistician would ask about a look. A sound trial raises nothing."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from reportgen._query import Query
from reportgen._text import code_page_remark
from reportgen.analysis._comparison import Comparison
from reportgen.analysis._look import Look
from reportgen.analysis.queries._alpha import alpha_all_spent
from reportgen.analysis.queries._arms import allocation_off_plan, arm_told, cohort_without, copies_of_arm
from reportgen.analysis.queries._claims import among_several_treatments, claim_in_doubt
from reportgen.analysis.queries._figures import against_the_look_before, figures_disagree
from reportgen.analysis.queries._follow_up import (
    changes_between_transfers,
    deaths_against_outcome,
    deaths_disagree,
    long_unheard,
)
from reportgen.analysis.queries._plan_changes import plan_changed
from reportgen.analysis.queries._records import (
    dates_out_of_order,
    dosing_in_doubt,
    measurements_in_doubt,
    outcome_out_of_order,
    outcomes_apart,
    values_apart,
)
from reportgen.analysis.queries._tests_held import against_the_tests_planned
from reportgen.data import Cohort, Patients, of_endpoint
from reportgen.trial import PRIMARY, Study, lineage, outcome_of, scale_of

__all__ = ["closed_queries", "code_page_remarks", "copies_of_arm", "every_query", "pooled_queries"]


def _in_order(study: Study, queries: Iterable[Query]) -> tuple[Query, ...]:
    """One for each key, the gravest first. Where there are several endpoints, one that is about any names it."""
    distinct: dict[str, Query] = {}
    for query in queries:
        if query.endpoint and study.endpoints:
            name = study.endpoints.get(query.endpoint, study.endpoint).name
            query = replace(query, text=f"{name}: {query.text[0].lower()}{query.text[1:]}")
        first = distinct.setdefault(query.key, query)
        rows = first.rows if query.rows in first.rows else "; ".join(filter(None, (first.rows, query.rows)))
        reach = tuple(dict.fromkeys((*first.withholds, *query.withholds)))
        distinct[query.key] = replace(first, rows=rows, withholds=reach)
    return tuple(sorted(distinct.values(), key=lambda query: (-query.gravity, not query.withholds, query.key)))


def _about(endpoint: str, *queries: Query) -> Iterator[Query]:
    return (replace(of_endpoint(query, endpoint), endpoint=endpoint) for query in queries)


def _as_primary(cohort: Cohort, endpoint: str) -> Cohort:
    """The endpoint's population on all the arms, with its outcomes."""
    cohort = replace(cohort, outcomes=cohort.outcomes_of(endpoint), further=None, measurements=None)
    return cohort if (members := cohort.in_populations([endpoint])).all() else cohort.among(members)


def _without_arms(study: Study, cohort: Cohort | None) -> Iterator[Query]:
    if cohort is None or (data := study.data_needed) is None:
        return
    yield from dates_out_of_order(study, cohort)
    yield from dosing_in_doubt(data, cohort)
    yield from values_apart(data, cohort)
    yield from measurements_in_doubt(data, cohort)
    for key in (PRIMARY, *study.endpoints):
        if cohort.outcomes_of(key) and (spec := outcome_of(study, key)):
            own = _as_primary(cohort, key)
            # A declared level is no slip, however rare.
            apart = () if scale_of(study, key).measure.levels else outcomes_apart(data, spec, own)
            yield from _about(key, *outcome_out_of_order(data, spec, own), *apart)


def _confined(query: Query, each: Comparison) -> Query:
    """To one comparison."""
    endpoint, arm = each.question
    rows = f"the figures of {arm}" if each.whole.trial.treatments else ""
    return replace(
        query, rows=rows, withholds=tuple(replace(one, endpoint=endpoint, arm=arm) for one in query.withholds)
    )


def _of_figures(each: Comparison, look: Look) -> Iterator[Query]:
    whole, endpoint = each.whole, each.question.endpoint
    found = [*figures_disagree(each.plan, look), *claim_in_doubt(each.plan, look), *alpha_all_spent(each, look)]
    found += plan_changed(each, look)
    found += against_the_tests_planned(each, look)
    if look.index:
        found += against_the_look_before(each.looks[look.index - 1], look)
    yield from _about(endpoint, *(_confined(query, each) for query in found))
    if not any(whole.endpoints[key].population for key in lineage(whole, endpoint) if key != PRIMARY):
        yield from (_confined(query, each) for query in allocation_off_plan(each.plan, look))


def _left_open(each: Comparison) -> Iterator[Query]:
    """A verdict may rest on an earlier look, and then so do the doubts about that look's figures."""
    for look in each.looks:
        if look.number < each.look_number and any(look is own for own in (each.standing.look, each.standing.latest)):
            answered = each.whole.looks[look.number - 1].answered
            for query in _of_figures(each, look):
                if query.withholds and not query.is_settled_by(answered):
                    yield replace(query, text=f"From look {look.number}. {query.text}")


def _of_comparisons(comparisons: Sequence[Comparison], number: int, cohort: Cohort | None) -> Iterator[Query]:
    seen = set[str]()
    for each in comparisons:
        endpoint = each.question.endpoint
        look = next((look for look in each.looks if look.number == number), None)
        if look is None or not (look.analysed or look.is_unknown):
            continue
        yield from _of_figures(each, look)
        if cohort and cohort.outcomes_of(endpoint) and endpoint not in seen:
            seen.add(endpoint)
            own = _as_primary(cohort, endpoint)
            yield from _about(endpoint, *deaths_against_outcome(each.study, look, own))
            if look.spec.is_from_data:
                yield from _about(endpoint, *long_unheard(each.study, look, own))


def _with_arms(comparisons: Sequence[Comparison], cuts: Sequence[Patients | None]) -> Iterator[Query]:
    study, number = comparisons[0].whole, len(cuts)
    patients = cuts[-1]
    before = cuts[-2] if number > 1 else None
    yield from _of_comparisons(comparisons, number, patients.cohort if patients else None)
    if number == len(study.looks):
        yield from (query for each in comparisons for query in _left_open(each))
        yield from among_several_treatments(comparisons)
    if patients is None:
        return
    if before and study.looks[number - 2].folder != study.looks[number - 1].folder:
        yield from changes_between_transfers(study, number - 1, before, patients)
    copies = copies_of_arm(study, cuts)
    yield from patients.queries
    yield from arm_told(study, patients, copies)
    yield from _without_arms(study, cohort_without(study, patients.cohort, copies))
    # The pooled view may lack the columns that would explain these.
    yield from deaths_disagree(study, study.looks[number - 1].cutoff, patients.cohort)


def every_query(comparisons: Sequence[Comparison], cuts: Sequence[Patients | None]) -> tuple[Query, ...]:
    """Those of one look, over all the comparisons. `cuts` has the patients at each look up to that one."""
    return _in_order(comparisons[0].whole, _with_arms(comparisons, cuts)) if cuts else ()


def closed_queries(comparisons: Sequence[Comparison], cuts: Sequence[Patients | None]) -> tuple[Query, ...]:
    """Where no verdict is given: without those that are raised only to withhold one."""
    return tuple(query for query in every_query(comparisons, cuts) if query.answerable)


def pooled_queries(study: Study, cohort: Cohort | None) -> tuple[Query, ...]:
    """Only what can be asked of the pooled view, so that shuffling the arms changes none of it."""
    return _in_order(study, _without_arms(study, cohort))


def code_page_remarks(study: Study, transfers: Iterable[Patients | None]) -> list[str]:
    """Of a trial file only the names are quoted, since its other words may tell of results."""
    remarks = []
    if study.source.guessed_code_page:
        trial = study.trial
        names = [trial.title or "", trial.control, trial.treatment, *(arm.name for arm in trial.treatments.values())]
        names += [study.endpoint.name, *(endpoint.name for endpoint in study.endpoints.values())]
        remarks.append(code_page_remark(Path(study.source.file).name, " ".join(names).split(), "save it as UTF-8"))
    for patients in filter(None, transfers):
        remarks += patients.code_page_remarks
    return list(dict.fromkeys(remarks))
