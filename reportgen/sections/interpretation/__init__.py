"""Interpretation: what people with different prior beliefs should now think."""

from reportgen.sections.interpretation._analyses import under_other_analyses
from reportgen.sections.interpretation._community import (
    community,
    mixture_weights,
    outside_evidence,
    prior_sources,
    priors_in_full,
)
from reportgen.sections.interpretation._contours import all_priors_at_boundaries, all_priors_at_result, further_contours
from reportgen.sections.interpretation._decision import decision
from reportgen.sections.interpretation._design import (
    assurance,
    at_boundaries,
    convinced_at_boundaries,
    ethics,
    expected_size,
)
from reportgen.sections.interpretation._explorer import own_prior
from reportgen.sections.interpretation._further import further_comparisons
from reportgen.sections.interpretation._in_patients import absolute_effect, further_absolute_effects
from reportgen.sections.interpretation._partition import partition, partition_at_design
from reportgen.sections.interpretation._posterior import (
    intervals,
    now_believed,
    posterior_curves,
    prior_to_posterior,
    since_last_look,
)
from reportgen.sections.interpretation._predictions import (
    chance_of_success,
    final_position,
    outlook,
    posterior_at_each_look,
    power_over_posterior,
    predictive_in_context,
    simulated_follow_up,
    with_early_outcomes,
)
from reportgen.sections.interpretation._safety import (
    all_chances_of_harm,
    all_events_in_proportion,
    chances_of_harm,
    events_in_proportion,
)
from reportgen.sections.interpretation._sensitivity import (
    conflict,
    contamination,
    opposing_prior,
    sensitivity,
    surprise,
)
from reportgen.sections.interpretation._subgroups import shrunken_subgroups
from reportgen.sections.interpretation._trade_off import joint_posteriors, net_benefit
from reportgen.sections.page_one._interpretation import summary

__all__ = [
    "absolute_effect",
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
    "further_absolute_effects",
    "further_comparisons",
    "further_contours",
    "intervals",
    "joint_posteriors",
    "mixture_weights",
    "net_benefit",
    "now_believed",
    "opposing_prior",
    "outlook",
    "outside_evidence",
    "own_prior",
    "partition",
    "partition_at_design",
    "posterior_at_each_look",
    "posterior_curves",
    "power_over_posterior",
    "predictive_in_context",
    "prior_sources",
    "prior_to_posterior",
    "priors_in_full",
    "sensitivity",
    "shrunken_subgroups",
    "simulated_follow_up",
    "since_last_look",
    "summary",
    "surprise",
    "under_other_analyses",
    "with_early_outcomes",
]
