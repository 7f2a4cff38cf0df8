"""The keys of `results` that compare no arms: accrual, patient flow, missing outcomes and the open report's totals."""

from dataclasses import asdict

from reportgen.analysis import (
    DeviationCount,
    PooledTrial,
    TrialAtLook,
    categories_of,
    deviations_in,
    flow_of,
    primary_completeness,
    progress_of,
)

Values = dict[str, object]


def conduct_values(trial: TrialAtLook | PooledTrial) -> Values:
    values: Values = {"accrual": _accrual_values(trial)}
    if flow := flow_of(trial):
        values["flow"] = asdict(flow)
    if outcomes := primary_completeness(trial):
        values["missing_outcomes"] = int(outcomes.missing.sum())
    return values | _deviation_values(trial)


def _deviation_values(trial: TrialAtLook | PooledTrial) -> Values:
    if (found := deviations_in(trial.cohort, groups := trial.groups)) is None:
        return {}
    keys = groups.keys if len(groups.names) > 1 else ("all",)

    def by_arm(count: DeviationCount) -> Values:
        return {name: each and dict(zip(keys, each, strict=True)) for name, each in asdict(count).items()}

    categories = {name: by_arm(count) for name, count in found.categories.items()}
    sites = {name or "(not recorded)": by_arm(count) for name, count in found.sites.items()}
    return {"deviations": {"overall": by_arm(found.overall), "categories": categories, "sites": sites}}


def _accrual_values(trial: TrialAtLook | PooledTrial) -> Values:
    values: Values = {}
    if cohort := trial.cohort:
        values["patients"] = cohort.count
        if cohort.site is not None:
            values["sites"] = {name: int(members.sum()) for name, members in categories_of(cohort.site)}
    if progress := progress_of(trial):
        values |= {"month": progress.month, "patients_expected": progress.patients_expected}
        if progress.events:
            values["events_expected"] = progress.events_expected
    if not trial.kind.has_ended and trial.projection:
        values["projected"] = [
            {"analysis": name, "size": size, "date": day and day.isoformat()}
            for name, size, day in trial.projection.named_milestones
        ]
    return values


def pooled_values(trial: PooledTrial) -> Values:
    """The pooled view has already lost whatever the trial file keeps from the open report."""
    look = trial.first.now
    pooled = look.total and asdict(look.total)
    if pooled and (sample := look.sample):
        pooled |= trial.first.plan.scale.measure.sample_values(sample)
    values: Values = {"size": look.size, "pooled": pooled}
    further = {
        each.question.endpoint: {"size": each.now.size, "pooled": each.now.total and asdict(each.now.total)}
        for each in trial.endpoints[1:]
        if each.now.size is not None or (each.now.total and trial.whole.report.open.outcomes)
    }
    if further:
        values["endpoints"] = further
    return values
