"""Interpretation: what people with different prior beliefs should now think."""

from reportgen.sections.interpretation._assurance import assurance, ethics
from reportgen.sections.interpretation._community import community, priors_in_full
from reportgen.sections.interpretation._contours import (
    all_priors_at_boundaries,
    all_priors_at_result,
    further_contours,
)
from reportgen.sections.interpretation._decision import decision
from reportgen.sections.interpretation._doubts import conflict, opposing_prior, surprise
from reportgen.sections.interpretation._explorer import own_prior
from reportgen.sections.interpretation._further import further_comparisons
from reportgen.sections.interpretation._harms import all_chances_of_harm, chances_of_harm
from reportgen.sections.interpretation._mixtures import mixture_weights
from reportgen.sections.interpretation._partition import partition
from reportgen.sections.interpretation._partition_design import partition_at_design
from reportgen.sections.interpretation._pending_outcomes import simulated_follow_up, with_early_outcomes
from reportgen.sections.interpretation._posterior import intervals, prior_to_posterior, since_last_look
from reportgen.sections.interpretation._predictions import chance_of_success, final_position, outlook
from reportgen.sections.interpretation._predictive_figures import (
    posterior_at_each_look,
    power_over_posterior,
    predictive_in_context,
)
from reportgen.sections.interpretation._prior_sources import outside_evidence, prior_sources
from reportgen.sections.interpretation._sensitivity import contamination, sensitivity
from reportgen.sections.interpretation._stopping import at_boundaries, convinced_at_boundaries, expected_size
from reportgen.sections.interpretation._summary import summary
from reportgen.sections.interpretation._terms import all_events_in_proportion, events_in_proportion

__all__ = [
    "all_chances_of_harm",
    "all_events_in_proportion",
    "all_priors_at_boundaries",
    "all_priors_at_result",
    "assurance",
    "at_boundaries",
    "chance_of_success",
    "chances_of_harm",
    "community",
    "conflict",
    "contamination",
    "convinced_at_boundaries",
    "decision",
    "ethics",
    "events_in_proportion",
    "expected_size",
    "final_position",
    "further_comparisons",
    "further_contours",
    "intervals",
    "mixture_weights",
    "opposing_prior",
    "outlook",
    "outside_evidence",
    "own_prior",
    "partition",
    "partition_at_design",
    "posterior_at_each_look",
    "power_over_posterior",
    "predictive_in_context",
    "prior_sources",
    "prior_to_posterior",
    "priors_in_full",
    "sensitivity",
    "simulated_follow_up",
    "since_last_look",
    "summary",
    "surprise",
    "with_early_outcomes",
]
