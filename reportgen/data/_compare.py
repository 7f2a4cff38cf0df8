"""The primary comparison from patient data: by intention to treat, for each kind of outcome."""

from dataclasses import dataclass, replace

import numpy as np

from reportgen.data._cohort import Cohort, Outcomes, Patients, Variable
from reportgen.outcomes._measure import Binary, Measure
from reportgen.stats import estimation
from reportgen.stats._numerics import Array, Integers, Mask
from reportgen.stats.estimation import Arm, Comparison
from reportgen.stats.estimation._regression import Model, independent_columns
from reportgen.trial._data_spec import OutcomeSpec

_MAX_COEFFICIENTS = 400
_BINARY_MODELS: dict[str, Model] = {"odds": "logistic", "ratio": "robust_poisson", "difference": "robust_linear"}


def summarise(outcomes: Outcomes, rows: Mask, measure: Measure) -> Arm:
    known, pending = rows & outcomes.known, int((rows & outcomes.pending & ~outcomes.known).sum())
    values = outcomes.value[known]
    if measure.outcome == "continuous":
        sd = float(values.std(ddof=1)) if len(values) > 1 else None
        return Arm(len(values), mean=float(values.mean()) if len(values) else None, sd=sd, pending=pending)
    exposure = None if outcomes.time is None else float(outcomes.time[known].sum())
    return Arm(len(values), int(values.sum()), exposure=exposure, pending=pending)


@dataclass(frozen=True, repr=False)
class Sample:
    """The patients with a known outcome, ready for an estimator."""

    value: Array
    time: Array
    treated: Mask
    strata: Integers | None = None
    covariates: Array | None = None


def analysed(patients: Patients, spec: OutcomeSpec, rows: Mask | None = None) -> Sample:
    cohort, outcomes = patients.cohort, patients.cohort.outcomes
    assert outcomes is not None
    known = outcomes.known if rows is None else outcomes.known & rows
    if spec.exposure and outcomes.time is not None:
        known = known & (outcomes.time > 0)
    time = np.ones(cohort.count) if outcomes.time is None else outcomes.time
    sample = Sample(outcomes.value[known], time[known], patients.treated[known])
    if not known.any():
        return sample
    return replace(sample, strata=_strata(cohort, spec, known), covariates=_covariates(cohort, spec, known))


def _level_codes(variable: Variable) -> Integers:
    values = variable.levels if variable.levels is not None else variable.numbers
    return np.unique(np.asarray(values).astype(str), return_inverse=True)[1]


def _indicators(codes: Integers) -> Array:
    return (codes[:, None] == np.unique(codes)[1 : _MAX_COEFFICIENTS + 2]).astype(float)


def _strata(cohort: Cohort, spec: OutcomeSpec, known: Mask) -> Integers | None:
    if not spec.strata:
        return None
    codes = np.column_stack([_level_codes(cohort.variables[name].take(known)) for name in spec.strata])
    return np.unique(codes, axis=0, return_inverse=True)[1].ravel()


def _covariates(cohort: Cohort, spec: OutcomeSpec, known: Mask) -> Array | None:
    """A missing baseline value gets an indicator, which keeps the patient in and is unbiased under randomisation."""
    columns = []
    for variable in (cohort.variables[name].take(known) for name in spec.adjust_for):
        if variable.numbers is None:
            columns.append(_indicators(_level_codes(variable)))
        else:
            columns.append(np.column_stack([np.nan_to_num(variable.numbers), variable.missing]))
    return np.column_stack(columns) if columns else None


def compare(sample: Sample, measure: Measure, null: float, test: str = "score") -> Comparison:
    if sample.treated.all() or not sample.treated.any():
        return Comparison(obstacle="an arm has no patient with a known outcome")
    fit = _ESTIMATORS[measure.outcome](sample, measure, null)
    if test == "model":
        if fit.estimate is None or fit.se is None:
            return replace(fit, z=None, information=None, test="Wald test")
        return replace(fit, z=(fit.estimate - null) / fit.se, information=fit.se**-2, test="Wald test")
    return fit


def _arms(sample: Sample, measure: Measure) -> tuple[Arm, Arm]:
    outcomes = Outcomes(sample.value, np.zeros(len(sample.value), bool), sample.time)
    return summarise(outcomes, ~sample.treated, measure), summarise(outcomes, sample.treated, measure)


def _by_model(sample: Sample, model: Model, null: float, exposure: Array | None = None) -> Comparison:
    parts = [] if sample.strata is None else [_indicators(sample.strata)]
    parts += [] if sample.covariates is None else [sample.covariates]
    covariates = np.column_stack(parts) if parts else None
    if covariates is not None and covariates.shape[1] > _MAX_COEFFICIENTS:
        return Comparison(obstacle=f"the model would have more than {_MAX_COEFFICIENTS} coefficients")
    return estimation.compare_by_model(
        sample.value, sample.treated, model, covariates=covariates, exposure=exposure, null=null
    )


def cox_covariates(sample: Sample) -> Array | None:
    if sample.covariates is None:
        return None
    # What is constant within every stratum drops out of a stratified partial likelihood.
    fixed = [np.ones((len(sample.value), 1)), *([] if sample.strata is None else [_indicators(sample.strata)])]
    return independent_columns(sample.covariates, np.column_stack(fixed))


def _time_to_event(sample: Sample, measure: Measure, null: float) -> Comparison:
    return estimation.compare_survival(
        sample.time,
        sample.value == 1,
        sample.treated,
        strata=sample.strata,
        covariates=cox_covariates(sample),
        null=null,
    )


def _binary(sample: Sample, measure: Measure, null: float) -> Comparison:
    assert isinstance(measure, Binary)
    if sample.strata is None:
        simple = measure.compare(*_arms(sample, measure), null)
    else:
        simple = estimation.mantel_haenszel(sample.value == 1, sample.treated, sample.strata, measure.contrast, null)
    if sample.covariates is None:
        return simple
    adjusted = _by_model(sample, _BINARY_MODELS[measure.contrast], null)
    return replace(adjusted, z=simple.z, information=simple.information, test=simple.test)


def _continuous(sample: Sample, measure: Measure, null: float) -> Comparison:
    if sample.strata is None and sample.covariates is None:
        return measure.compare(*_arms(sample, measure), null)
    return _by_model(sample, "linear", null)


def _count(sample: Sample, measure: Measure, null: float) -> Comparison:
    crude = measure.compare(*_arms(sample, measure), null)
    return crude if crude.estimate is None else _by_model(sample, "robust_poisson", null, sample.time)


_ESTIMATORS = {"time": _time_to_event, "binary": _binary, "continuous": _continuous, "count": _count}
