"""The words for a measurement at several visits."""

import numpy as np

from reportgen.analysis._look import Look
from reportgen.blocks import Figure
from reportgen.blocks import _format as fmt
from reportgen.outcomes._repeated import Repeated, fit_visits
from reportgen.sections.outcomes._continuous import ContinuousWords
from reportgen.sections.outcomes._visit_means import means_by_visit, visit_names
from reportgen.stats.estimation._repeated import observed_means


class RepeatedWords(ContinuousWords):
    outcome = Repeated
    quantity = "the mean at the last visit is"
    tally_heading = "Patients at last visit"
    counted_as = "at last visit"
    left_out = "no visit after baseline"
    conventions = (
        "The model has a mean for each arm at each planned visit, and one unstructured covariance between visits, "
        "fitted by restricted maximum likelihood. A baseline value, where supplied, has its own slope at each visit, "
        "with an indicator if it is missing; a stratum or covariate has one effect for all visits. Patients count for "
        "as long as they were seen, on the assumption that those who left would have gone on like similar patients "
        "who stayed in their arm (missing at random). The model's means are for the average patient analysed. The "
        "size of the trial counts those seen at the last visit. "
        "The degrees of freedom of the test are approximate.",
        "Satterthwaite 1946",
    )

    def planned_facts(self) -> list[tuple[str, str]]:
        visits = fmt.listed(visit_names(self))
        return [
            ("Analysis", f"a mixed model of the visits {visits}, which compares the arms at the last"),
            ("Patients counted", "those seen at the last visit, so more must be enrolled if some will leave"),
        ]

    def patient_rows(self, look: Look) -> list[list[str]]:
        sample = look.sample
        assert sample is not None
        arms = sample.treated, ~sample.treated
        counts = [("Patients analysed, with at least one visit", np.ones(len(sample.value), bool))]
        if sample.baseline is not None and np.isnan(sample.baseline).any():
            counts.append(("Of whom, with no baseline value", np.isnan(sample.baseline)))
        rows = [[name, *(fmt.number(int((members & arm).sum())) for arm in arms)] for name, members in counts]
        if look.estimate is not None and (means := fit_visits(sample).means) is not None:
            for name, pair in zip(visit_names(self), means[::-1].T, strict=True):
                cells = [fmt.ABSENT if np.isnan(mean) else self.natural(mean) for mean in pair]
                rows.append([f"{name}: mean of all those analysed, from the model", *cells])
        return rows

    def patient_values(self, look: Look) -> dict[str, object]:
        sample, outcome = look.sample, self.study._outcome
        assert sample is not None and sample.series is not None and outcome is not None
        fit = fit_visits(sample)
        visits: list[dict[str, object]] = [{"visit": name} for name in outcome.visits]
        for code, arm in enumerate(("control", "treatment")):
            counts, means, _ = observed_means(sample.series[sample.treated == code])
            modelled = np.full(len(visits), np.nan) if fit.means is None else fit.means[code]
            for entry, count, *pair in zip(visits, counts, means, modelled, strict=True):
                mean, model_mean = (None if np.isnan(value) else float(value) for value in pair)
                entry[arm] = {"n": int(count), "mean": mean, "model_mean": model_mean}
        return {"analysed": len(sample.value), "visits": visits, "degrees_of_freedom": fit.freedom}

    def patient_figure(self, look: Look) -> Figure | None:
        return means_by_visit(self, look)
