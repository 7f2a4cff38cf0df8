"""What a safety review may know. It is made from patients who have no outcomes for efficacy."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from reportgen._query import Query
from reportgen.analysis._groups import patients_of
from reportgen.data import Cohort, Patients, hints_at_death
from reportgen.outcomes.horizon import is_death
from reportgen.trial import PRIMARY, Plan, Study, endpoint_keys, is_safety_review, lineage, outcome_of, role_of


def is_kept_blind(study: Study) -> bool:
    """Whether the report may show nothing of this comparison, from its own look or an earlier one."""
    return is_safety_review(study.whole) and role_of(study.whole, study.question.endpoint) != "safety"


def _outcomes_for_safety(study: Study) -> set[str]:
    return {lineage(study, key)[-1] for key in endpoint_keys(study) if role_of(study, key) == "safety"}


def without_efficacy(patients: Patients, study: Study) -> Patients:
    """Also without any measurements from a file that gives an endpoint for efficacy its values."""
    cohort, kept = patients.cohort, _outcomes_for_safety(study)
    hidden = [outcome_of(study, key) for key in endpoint_keys(study) if lineage(study, key)[-1] not in kept]
    files = {(Path(spec.file), spec.sheet) for spec in hidden if spec and spec.file and spec.value}
    specs = study.data.measurements if study.data else {}
    measured = {
        name: rows
        for name, rows in (cohort.measurements or {}).items()
        if (Path(specs[name].file), specs[name].sheet) not in files
    }
    cohort = replace(
        cohort,
        outcomes=cohort.outcomes if PRIMARY in kept else None,
        further={key: observed for key, observed in (cohort.further or {}).items() if key in kept} or None,
        measurements=measured or None,
    )
    queries = tuple(query for query in patients.queries if not query.withholds or _reaches(query, kept))
    return replace(patients, cohort=cohort, queries=queries)


def _reaches(query: Query, endpoints: set[str]) -> bool:
    return any(reach.endpoint is None or reach.endpoint in endpoints for reach in query.withholds)


def shown_as_safety(study: Study, cohort: Cohort | None) -> list[str]:
    """The names of the endpoints for efficacy that are also counted for safety, in whole or in part."""
    kept, death_date = _outcomes_for_safety(study), study.data.subjects.death_date if study.data else None
    has_deaths = any(hints_at_death(spec.name) for spec in study.endpoints.values() if spec.role == "safety")
    if cohort:
        fatal = cohort.adverse_events.fatal if cohort.adverse_events else None
        has_deaths |= any(column is not None for column in (cohort.death_date, cohort.died, fatal))
    names = []
    for key in endpoint_keys(study):
        name, outcome = study.endpoints.get(key, study.endpoint).name, outcome_of(study, key)
        counts_deaths = hints_at_death(name) or is_death(name) or bool(outcome and death_date in outcome.event_date)
        if role_of(study, key) != "safety" and (lineage(study, key)[-1] in kept or (has_deaths and counts_deaths)):
            names.append(name)
    return names


def pooled_size(plan: Plan, number: int, patients: Patients | None) -> float | None:
    """A comparison's size at a safety review, over both of its arms."""
    whole, question, measure = plan.study.whole, plan.study.question, plan.scale.measure
    if question.endpoint == PRIMARY and (typed := whole.looks[number - 1].size) is not None:
        return typed
    cohort = patients_of(patients, whole, question).cohort if patients else None
    if cohort is None or cohort.outcomes is None:
        return None
    if measure.impute:
        return int((~cohort.outcomes.awaited).sum())
    return measure.size(measure.summarise(cohort.outcomes, np.ones(cohort.count, bool)))
