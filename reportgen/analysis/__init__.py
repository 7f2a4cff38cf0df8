"""A trial at a look: its comparison and monitoring; the pooled and the coded view; and, apart, the beliefs."""

from reportgen.analysis._comparison import Comparison
from reportgen.analysis._completeness import Completeness, Currency, completeness_in
from reportgen.analysis._conduct import (
    Schedule,
    events_at_looks,
    events_now,
    flow_of,
    has_all_events,
    patients_entered,
    primary_completeness,
    progress_of,
    schedule_of,
)
from reportgen.analysis._deviations import DeviationCount, DeviationCounts, deviations_in
from reportgen.analysis._flow import Outside, Screening, outside_populations, screening_of
from reportgen.analysis._groups import Groups, categories_of, levels_of
from reportgen.analysis._held import HELD_VARIABLE, HeldLook
from reportgen.analysis._information import LAPSED_DAYS, Unknown, randomisation_days
from reportgen.analysis._load import REHEARSAL_VARIABLE, Analysis, analysis_at, as_asked_for, require_ended
from reportgen.analysis._look import Look, on_internal_scale
from reportgen.analysis._method import AnalysisMethod
from reportgen.analysis._missing import FEW_MISSING, TippingCounts, TippingShift
from reportgen.analysis._planned import Design, PlannedComparison, PlannedTrial
from reportgen.analysis._planned_rules import (
    EVERY_CASE_UP_TO,
    FutilityCutOff,
    PlannedHarmLook,
    PlannedSplit,
    planned_events,
)
from reportgen.analysis._portfolio import LeftOut, Member, Portfolio
from reportgen.analysis._power_as_seen import PowerAsSeen, information_of, power_as_seen
from reportgen.analysis._projection import Projection
from reportgen.analysis._reestimation import planned_zone, reestimate, with_reestimation
from reportgen.analysis._request import Request, look_of_request
from reportgen.analysis._standing import Standing
from reportgen.analysis._stop_accrual import accrual_finding, planned_accrual_rule
from reportgen.analysis._subgroups import MOST_LEVELS, Level, Subgroups
from reportgen.analysis._trial import TrialAtLook
from reportgen.analysis._variants import Variant, boundary_of, conclusion_of, threshold_of
from reportgen.analysis.blind._coded import CodedComparison, CodedTrial
from reportgen.analysis.blind._letters import CODING_VARIABLE, LETTERS, arms_to_code, require_codable
from reportgen.analysis.blind._pooled import PooledComparison, PooledTrial, outcome_measurements, shows_disposition
from reportgen.analysis.queries._plan_changes import EDITED_VARIABLE

__all__ = [
    "CODING_VARIABLE",
    "EDITED_VARIABLE",
    "EVERY_CASE_UP_TO",
    "FEW_MISSING",
    "HELD_VARIABLE",
    "LAPSED_DAYS",
    "LETTERS",
    "MOST_LEVELS",
    "REHEARSAL_VARIABLE",
    "Analysis",
    "AnalysisMethod",
    "CodedComparison",
    "CodedTrial",
    "Comparison",
    "Completeness",
    "Currency",
    "Design",
    "DeviationCount",
    "DeviationCounts",
    "FutilityCutOff",
    "Groups",
    "HeldLook",
    "LeftOut",
    "Level",
    "Look",
    "Member",
    "Outside",
    "PlannedComparison",
    "PlannedHarmLook",
    "PlannedSplit",
    "PlannedTrial",
    "PooledComparison",
    "PooledTrial",
    "Portfolio",
    "PowerAsSeen",
    "Projection",
    "Request",
    "Schedule",
    "Screening",
    "Standing",
    "Subgroups",
    "TippingCounts",
    "TippingShift",
    "TrialAtLook",
    "Unknown",
    "Variant",
    "accrual_finding",
    "analysis_at",
    "arms_to_code",
    "as_asked_for",
    "boundary_of",
    "categories_of",
    "completeness_in",
    "conclusion_of",
    "deviations_in",
    "events_at_looks",
    "events_now",
    "flow_of",
    "has_all_events",
    "information_of",
    "levels_of",
    "look_of_request",
    "on_internal_scale",
    "outcome_measurements",
    "outside_populations",
    "patients_entered",
    "planned_accrual_rule",
    "planned_events",
    "planned_zone",
    "power_as_seen",
    "primary_completeness",
    "progress_of",
    "randomisation_days",
    "reestimate",
    "require_codable",
    "require_ended",
    "schedule_of",
    "screening_of",
    "shows_disposition",
    "threshold_of",
    "with_reestimation",
]
