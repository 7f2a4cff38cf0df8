"""One module for each type of outcome, behind `Measure`. Nothing outside this package branches on the type."""

from reportgen.outcomes._measure import Measure
from reportgen.outcomes._observations import DAYS_IN, Observations, Rows, Sample
from reportgen.outcomes.binary import Binary
from reportgen.outcomes.competing import CauseSpecific, FineGray
from reportgen.outcomes.continuous import Continuous
from reportgen.outcomes.counts import Counts
from reportgen.outcomes.horizon import RestrictedMean, SurvivalAtTime
from reportgen.outcomes.ordinal import Ordinal
from reportgen.outcomes.overdispersed import OverdispersedCounts
from reportgen.outcomes.proportion import Proportion
from reportgen.outcomes.recurrent import RecurrentEvents
from reportgen.outcomes.repeated import Repeated
from reportgen.outcomes.standardised import Standardised
from reportgen.outcomes.time_to_event import TimeToEvent

__all__ = ["DAYS_IN", "MEASURES", "MODELS", "Measure", "Observations", "Rows", "Sample"]


MEASURES: dict[str, Measure] = {
    "hazard_ratio": TimeToEvent("hazard ratio", True),
    "rmst_difference": RestrictedMean("difference in restricted mean", False),
    "survival_difference": SurvivalAtTime("difference in survival", False),
    "odds_ratio": Binary("odds ratio", True, "odds"),
    "common_odds_ratio": Ordinal("common odds ratio", True),
    "risk_ratio": Binary("risk ratio", True, "ratio"),
    "risk_difference": Binary("risk difference", False, "difference"),
    "mean_difference": Continuous("mean difference", False),
    "rate_ratio": Counts("rate ratio", True),
    "proportion": Proportion("rate", False),
}

# By `endpoint.measure` and `outcome.model`: other ways to estimate a measure from patients.
MODELS: dict[tuple[str, str], Measure] = {
    ("hazard_ratio", "cause_specific"): CauseSpecific("cause-specific hazard ratio", True),
    ("hazard_ratio", "fine_gray"): FineGray("subdistribution hazard ratio", True),
    ("odds_ratio", "standardised"): Standardised("odds ratio", True, "odds"),
    ("risk_ratio", "standardised"): Standardised("risk ratio", True, "ratio"),
    ("risk_difference", "standardised"): Standardised("risk difference", False, "difference"),
    ("mean_difference", "repeated_measures"): Repeated("mean difference", False),
    ("rate_ratio", "negative_binomial"): OverdispersedCounts("rate ratio", True),
    ("rate_ratio", "lwyy"): RecurrentEvents("rate ratio", True),
}
