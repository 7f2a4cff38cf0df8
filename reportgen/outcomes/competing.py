"""The time to an event that another event can rule out."""

from functools import partial

from reportgen.outcomes._measure import Keys
from reportgen.outcomes._observations import Sample
from reportgen.outcomes.time_to_event import TimeToEvent, covariates_of, design_of
from reportgen.stats.estimation import (
    Arm,
    ExactLikelihood,
    Fit,
    Proportionality,
    Subdistribution,
    compare_subdistributions,
    drift_test,
    profile_likelihood,
)


class CauseSpecific(TimeToEvent):
    """Cox's model, in which a competing event ends a patient's time at risk."""

    takes_survival_gain = False  # the risk depends on the hazard of the other event too
    column_keys = (*TimeToEvent.column_keys[0], "competing"), (*TimeToEvent.column_keys[1], "competing_name")

    def column_keys_for(self, given: set[str]) -> Keys:
        """Only a status can tell the events apart."""
        return super().column_keys_for(given - {"event_date", "last_seen"})


class FineGray(CauseSpecific):
    robust_in_equal_arms = True
    takes_survival_gain = True
    can_be_simulated = False
    summary_keys = (), ("n", "events")  # events over exposure would give the cause-specific ratio

    def compare(self, control: Arm, treatment: Arm, null: float) -> Fit:
        return Fit(obstacle="counts of events do not give a subdistribution hazard")

    def log_likelihood(self, control: Arm, treatment: Arm, sample: Sample | None) -> ExactLikelihood | None:
        if sample is None or not control.n or not treatment.n:
            return None
        model, design = self._model(sample), design_of(sample)
        return ExactLikelihood("partial", profile_likelihood(partial(model.likelihood, design), design.shape[1]))

    def proportionality(self, sample: Sample) -> Proportionality | None:
        design = design_of(sample)
        return drift_test(
            partial(self._model(sample).likelihood, design), design.shape[1], sample.time, sample.value == 1
        )

    def _fit(self, sample: Sample, null: float) -> Fit:
        return compare_subdistributions(
            self._model(sample), sample.treated, covariates=covariates_of(sample), null=null
        )

    def _model(self, sample: Sample) -> Subdistribution:
        """A small stratum has too few patients for its own curve of censoring."""
        assert sample.competing is not None
        arrays = sample.time, sample.value == 1, sample.competing, sample.strata
        arms = sample.treated if self.robust else None
        return Subdistribution(*arrays, pool_censoring=sample.has_small_strata, arms=arms)
