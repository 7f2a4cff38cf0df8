"""The one place that chooses between the wording for a rule on the z scale and that for a rule in counts."""

from reportgen.analysis import Comparison
from reportgen.analysis.monitoring import CountMonitor, ZMonitor
from reportgen.sections.results._counts import InCounts
from reportgen.sections.results._rule import RuleWording
from reportgen.sections.results._z_scale import OnZScale


def wording_of(comparison: Comparison, *, ahead: bool = False) -> RuleWording | None:
    """None if it is withheld, is not monitored, or merely inherits its rule. Looking `ahead` starts from any review."""
    if comparison.is_withheld or not comparison.has_own_rule:
        return None
    match comparison.outlook if ahead else comparison.monitoring:
        case ZMonitor() as monitor:
            return OnZScale(comparison, monitor)
        case CountMonitor() as monitor:
            return InCounts(comparison, monitor)
    return None
