"""Columns that repeat the arm, and arms far from the planned allocation."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.special import bdtr

from reportgen._query import EVERY_VERDICT, OWN_VERDICT, Query, Reach
from reportgen.analysis._look import Look
from reportgen.analysis.safety._population import blind_safety
from reportgen.data import Cohort, Patients
from reportgen.stats import Array, Integers, Labels, repeats_arm
from reportgen.trial import OutcomeSpec, Plan, Scale, Study

RARE_IMBALANCE = 1 / 2000
REPEATS_ARM = "repeats-arm"
REPEATS_ARM_UNNAMED = (
    "A column of the patients' data tells which arm they are in. It is left out of this report and its analyses."
)
# The fields of a cohort that are columns of the subjects' file, with their labels.
_FIELDS = {"site": "Site", "disposition": "Disposition"}


def copies_of_arm(study: Study, cuts: Iterable[Patients | None]) -> dict[str, str]:
    """The labels, by column, of those that repeat the arm at any look."""
    found: dict[str, str] = {}
    if study.data is None or Scale.of(study).measure.arms == 1:
        return found
    for patients in filter(None, cuts):
        cohort = patients.cohort
        columns = {name: (variable.label, variable.values) for name, variable in cohort.variables.items()}
        for key, label in _FIELDS.items():
            if getattr(cohort, key) is not None:
                columns[getattr(study.data.subjects, key)] = label, getattr(cohort, key)
        splits = [patients.treated]
        if patients.arm is not None:
            splits += [patients.arm == code for code in np.unique(patients.arm[patients.treated])]
        for name, (label, values) in columns.items():
            if name not in found and (
                _names_arm(study, values, patients.codes) or any(repeats_arm(values, rows) for rows in splits)
            ):
                found[name] = label
    return found


def _arm_names(study: Study) -> dict[str, str]:
    return {"control": study.trial.control} | {key: arm.name for key, arm in study.treatment_arms.items()}


def _names_arm(study: Study, values: Array | Labels, codes: Integers) -> bool:
    """The arms' own names are no chance agreement, however few the patients. A rehearsal has only these to go by."""
    if values.dtype != object or study.data is None:
        return False
    arms, right = study.data.subjects.arms, 0
    for code, (key, name) in enumerate(_arm_names(study).items()):
        in_file: Sequence[str] = ()
        if arms:
            in_file = arms.treatments[key] if key in arms.treatments else getattr(arms, key)
        words = {word.casefold() for word in (name.removesuffix(" (dummy)"), *in_file) if len(word) > 2}
        right += sum(text.casefold() in words for text in (values if study.is_rehearsal else values[codes == code]))
    return right > 0 and right >= 0.8 * int((values != "").sum())


def held_back(study: Study, cuts: Sequence[Patients | None]) -> tuple[Study, list[Patients | None]]:
    """The trial and its patients without any column that repeats the arm, and with the query that says so."""
    copies = copies_of_arm(study, cuts)
    said = tuple(replace(query, text=REPEATS_ARM_UNNAMED) for query in arm_repeated(study, copies))
    return _study_without(study, copies), [
        replace(cut, cohort=cohort_without(study, cut.cohort, copies), queries=(*cut.queries, *said)) if cut else None
        for cut in blind_safety(study, cuts)
    ]


def _study_without(study: Study, columns: Iterable[str]) -> Study:
    """As if the trial file had never named these columns."""
    data, hidden = study.data, set(columns)
    if data is None or not hidden:
        return study

    def kept(part: object, *keys: str) -> dict[str, object]:
        return {key: tuple(name for name in getattr(part, key) if name not in hidden) for key in keys}

    changes = kept(data.subjects, "baseline", "subgroups", "categorical")
    changes |= {key: None for key in _FIELDS if getattr(data.subjects, key) in hidden}
    if "disposition" in changes:
        changes["disposition_date"] = None
    changes["labels"] = {name: label for name, label in data.subjects.labels.items() if name not in hidden}

    def without(outcome: OutcomeSpec | None) -> dict[str, object]:
        return {"outcome": outcome.model_copy(update=kept(outcome, "strata", "adjust_for")) if outcome else None}

    data = data.model_copy(update={"subjects": data.subjects.model_copy(update=changes)} | without(data.outcome))
    endpoints = {
        key: spec.model_copy(update=without(spec.outcome)) if spec.outcome else spec
        for key, spec in study.endpoints.items()
    }
    return study.model_copy(update={"data": data, "endpoints": endpoints})


def cohort_without(study: Study, cohort: Cohort, columns: Iterable[str]) -> Cohort:
    assert study.data is not None
    subjects, hidden = study.data.subjects, set(columns)
    if subjects.site in hidden:
        cohort = replace(cohort, site=None)
    if subjects.disposition in hidden:
        cohort = replace(cohort, disposition=None, disposition_date=None)
    return replace(cohort, variables={name: item for name, item in cohort.variables.items() if name not in hidden})


def arm_repeated(study: Study, copies: dict[str, str]) -> Iterator[Query]:
    if not copies or (data := study.data_needed) is None:
        return
    several = len(copies) > 1
    in_model = any(name in copies for outcome in data.all_outcomes for name in (*outcome.strata, *outcome.adjust_for))
    arms = [name.casefold() for name in _arm_names(study).values()]
    labels = " and ".join(f"“{label}”" for label in copies.values())
    if any(arm in labels.casefold() for arm in arms):
        columns = "Some columns of the data tell" if several else "A column of the data tells"
    else:
        columns = f"The columns {labels} tell" if several else f"The column {labels} tells"
    text = (
        f"{columns} which arm a patient is in, and so {'are' if several else 'is'} "
        "left out of the open and coded reports."
    )
    if in_model:
        text += " The main analysis allows for it, which may hide or distort the effect of treatment."
    rows = f"{Path(data.subjects.file).name}, column{'s' if several else ''} {', '.join(copies)}"
    remedy, reach = "Take it out of the trial file's data block.", tuple(Reach(column=name) for name in copies)
    yield Query(REPEATS_ARM, text, remedy, rows, 3 if in_model else 2, withholds=reach if in_model else ())


def arm_told(study: Study, patients: Patients, copies: dict[str, str]) -> Iterator[Query]:
    """Sites that each hold one arm are no slip in the file, but the mark of a trial that randomised them."""
    sites, data = patients.cohort.site, study.data_needed
    if data and sites is not None and data.subjects.site in copies and _are_clusters(study, sites, patients):
        copies = {name: label for name, label in copies.items() if name != data.subjects.site}
        yield Query(
            "sites-hold-one-arm",
            "Each site has all, or nearly all, of its patients in one arm. Were whole sites randomised? If so this is "
            "a cluster trial, which reportgen cannot analyse: it takes patients as independent, and would overstate "
            "the evidence.",
            "A cluster trial needs another program, and its verdict must stay withheld. The input is right only if "
            "patients were randomised one by one, and treated apart.",
            f"{Path(data.subjects.file).name}, column {data.subjects.site}",
            gravity=3,
            withholds=EVERY_VERDICT,
        )
    yield from arm_repeated(study, copies)


def _are_clusters(study: Study, sites: Labels, patients: Patients) -> bool:
    return repeats_arm(sites, patients.treated) and not _names_arm(study, sites, patients.codes)


def chance_of_imbalance(count: int, total: int, share: float) -> float:
    """The two-sided p-value of an arm's size under simple randomisation. Blocks keep the arms closer still."""
    return 2 * float(min(bdtr(count, total, share), bdtr(total - count, total, 1 - share)))


def allocation_off_plan(plan: Plan, look: Look) -> Iterator[Query]:
    if plan.scale.measure.arms == 1 or (plan.size is None and "allocation" not in plan.spec.given_keys()):
        return
    if look.patients:
        treated, total = int(np.sum(look.patients.treated)), look.patients.cohort.count
    elif look.treatment and look.treatment.n and look.control and look.control.n:
        treated, total = look.treatment.n + look.treatment.pending, sum((arm.n or 0) + arm.pending for arm in look.arms)
    else:
        return
    share = plan.spec.allocation / (1 + plan.spec.allocation)
    if chance_of_imbalance(treated, total, share) < RARE_IMBALANCE and abs(treated / total - share) > 0.03:
        yield Query(
            "allocation",
            "The sizes of the arms are further from the planned allocation than chance would explain.",
            "Check design.allocation, which is treatment to control, and which patients are in each arm.",
            gravity=3,
            withholds=OWN_VERDICT,
        )
