"""What the patients of both arms add to a comparison's results, for the outcomes that have a model of their own."""

from collections.abc import Sequence

import numpy as np

from reportgen.outcomes import Measure, Sample
from reportgen.outcomes.horizon import AtHorizon
from reportgen.outcomes.repeated import Repeated, fit_visits
from reportgen.stats.estimation import observed_means


def model_values(measure: Measure, sample: Sample, visits: Sequence[str]) -> dict[str, object]:
    if isinstance(measure, AtHorizon):
        found = zip(("control", "treatment"), measure.readings(sample, area=measure.is_area), strict=True)
        return {"at_horizon": {arm: each and {"value": each.value, "se": each.variance**0.5} for arm, each in found}}
    if not isinstance(measure, Repeated) or sample.series is None:
        return {}
    fit = fit_visits(sample)
    entries: list[dict[str, object]] = [{"visit": name} for name in visits]
    for code, arm in enumerate(("control", "treatment")):
        counts, means, _ = observed_means(sample.series[sample.treated == code])
        modelled = np.full(len(entries), np.nan) if fit.means is None else fit.means[code]
        for entry, count, mean, model_mean in zip(entries, counts, means, modelled, strict=True):
            entry[arm] = {"n": count, "mean": mean, "model_mean": model_mean}
    return {"analysed": len(sample.value), "visits": entries, "degrees_of_freedom": fit.freedom}
