"""The predictive chance of passing a later test, for the charter's rule and for the Interpretation alike."""

import math
from typing import Protocol

from reportgen.analysis._look import Look
from reportgen.stats.sequential import estimate_needed


class Predicts(Protocol):
    """All that is asked of a posterior here, so that the Results need import no prior."""

    def estimate_above(self, threshold: float, se: float, /) -> float: ...


def chance_of_passing(look: Look, posterior: Predicts, share: float, critical: float | None) -> float | None:
    """The look has this `share` of that test's information."""
    if critical is None or look.z is None or not look.information:
        return None
    if share >= 1 or not math.isfinite(critical):
        return float(look.z >= critical)
    so_far = look.z
    if not look.fit.by_score and look.estimate is not None:
        # The data so far enter the final estimate as they are; t's allowance for a small sample will have lapsed.
        so_far = look.estimate * math.sqrt(look.information)
    return posterior.estimate_above(*estimate_needed(so_far, share, look.information / share, critical))
