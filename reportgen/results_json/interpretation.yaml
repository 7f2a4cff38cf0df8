$defs:
  amount: {type: [number, "null"]}
  bounds: {type: [array, "null"], items: {type: [number, "null"]}, minItems: 2, maxItems: 2}
  chances: {type: array, items: {$ref: "#/$defs/chance"}}

  interpretation:
    type: object
    description: What each prior thinks of one comparison. At the top level, that is the first treatment on the primary endpoint.
    required: [equivalence, level, priors]
    additionalProperties: false
    properties:
      equivalence: {$ref: "#/$defs/bounds", description: "The range of equivalence. If none was given, both ends are the null value."}
      level: {type: number, description: "That of every credible interval, and so the standard of being convinced."}
      priors:
        type: object
        description: By each prior's name.
        additionalProperties: {$ref: "#/$defs/prior"}
      likelihood: {enum: [normal, exact], description: "At a look, the likelihood that the posteriors rest on. A single arm's is always exact, and t's counts as exact."}
      outside_evidence: {type: array, items: {type: string}, description: "At a look, the outside studies that enter this comparison's posteriors."}
      opposing:
        type: object
        description: The prior that opposes the trend, if one does.
        additionalProperties: false
        properties:
          prior: {type: string, description: Its name.}
          convinced: {type: boolean, description: "Whether it is convinced of the trend or, where the data show little, gives up the effect hoped for."}
      tipping_point:
        type: object
        description: The weakest sceptic whom this trial's data alone do not convince.
        additionalProperties: false
        properties:
          size: {$ref: "#/$defs/amount", description: "That prior's weight, as a size of trial. At 0, nobody is convinced."}
          sd: {$ref: "#/$defs/amount", description: "Its standard deviation, on the analysis scale."}
      subgroups:
        type: object
        description: "For a primary comparison, by factor: its levels' effects, drawn towards each other."
        additionalProperties:
          type: object
          additionalProperties: false
          properties:
            spread: {type: number, description: "The scale of the half-normal prior on the spread between levels, on the analysis scale."}
            levels:
              type: object
              description: By each level's name.
              additionalProperties:
                type: object
                additionalProperties: false
                properties:
                  median: {$ref: "#/$defs/amount", description: The median effect.}
                  interval: {$ref: "#/$defs/bounds", description: The equal-tailed credible interval.}
                  p_benefit: {$ref: "#/$defs/chance", description: The chance of an effect beyond the null value.}
      harm:
        type: object
        description: For a safety endpoint, by each prior that has a posterior.
        additionalProperties:
          type: object
          additionalProperties: false
          properties:
            p_worse: {$ref: "#/$defs/chance", description: The chance that the treatment is worse than no effect.}
            beyond:
              type: array
              description: "Each harm of interest, the mildest first."
              items:
                type: object
                additionalProperties: false
                properties:
                  value: {$ref: "#/$defs/amount", description: The effect.}
                  p_worse: {$ref: "#/$defs/chance", description: The chance of a worse one.}
      partition: {$ref: "#/$defs/partition", description: "If asked for: which priors could reject the range of equivalence."}
      contamination:
        type: array
        description: "If asked for: the least and the greatest posterior chances when part of one prior is arbitrary."
        items:
          type: object
          additionalProperties: false
          properties:
            weight: {type: number, description: The share of the prior that is replaced.}
            p_inferior: {$ref: "#/$defs/bounds", description: Of an effect on the bad side of the range.}
            p_equivalent: {$ref: "#/$defs/bounds", description: Of an effect within the range.}
            p_superior: {$ref: "#/$defs/bounds", description: Of an effect on its good side.}
            p_benefit: {$ref: "#/$defs/bounds", description: Of an effect beyond the null value.}
      decision: {$ref: "#/$defs/sponsor_decision", description: "For the first comparison, if asked for: what follows from a sponsor's prices."}
      benefit_and_harm:
        type: array
        description: "With the first comparison: each treatment's primary endpoint against each safety endpoint, under the reference prior."
        items:
          type: object
          additionalProperties: false
          properties:
            arm: {type: string, description: The treatment's key.}
            endpoint: {type: string, description: The safety endpoint's key.}
            prevented: {type: number, description: The median fall in the risk of the worse primary outcome.}
            caused: {type: number, description: The median rise in the risk of the worse safety outcome.}
            correlation: {$ref: "#/$defs/amount", description: "Between those two. Null from summaries, where it is taken as none."}
            rates:
              type: array
              description: Each rate of exchange.
              items:
                type: object
                additionalProperties: false
                properties:
                  rate: {type: number, description: The primary events that one safety event weighs as much as.}
                  p_net_benefit: {$ref: "#/$defs/chance", description: "That the events prevented outnumber those caused, so weighed."}
      adverse_events:
        type: object
        description: "With the first comparison, by each treatment's key: every term under the hierarchical model, the most likely to be raised first."
        additionalProperties:
          type: array
          items:
            type: object
            additionalProperties: false
            properties:
              body_system: {type: [string, "null"], description: "The term's body system, if the data give one."}
              term: {type: string, description: The kind of event.}
              p_raised_alone: {$ref: "#/$defs/chance", description: "That the treatment raises its risk, were it the only kind of event."}
              p_raised: {$ref: "#/$defs/chance", description: "The same, among all the terms."}
              p_doubled: {$ref: "#/$defs/chance", description: That the treatment more than doubles its odds.}
              odds_ratio: {$ref: "#/$defs/amount", description: The exponential of the posterior mean of the log odds ratio.}
      comparisons:
        type: object
        description: "With several comparisons: these same keys for each, by endpoint and then by arm."
        additionalProperties:
          type: object
          additionalProperties: {$ref: "#/$defs/interpretation"}

  prior:
    type: object
    description: One prior. What it, or the likelihood, cannot give is null.
    additionalProperties: false
    properties:
      median: &median {$ref: "#/$defs/amount", description: The median effect.}
      interval: &credible {$ref: "#/$defs/bounds", description: The credible interval.}
      p_benefit: &p_benefit {$ref: "#/$defs/chance", description: The chance of an effect beyond the null value.}
      p_inferior: &p_inferior {$ref: "#/$defs/chance", description: The chance of an effect on the bad side of the range of equivalence.}
      p_equivalent: &p_equivalent {$ref: "#/$defs/chance", description: The chance of an effect within that range.}
      p_superior: &p_superior {$ref: "#/$defs/chance", description: The chance of an effect on its good side.}
      position: &position
        enum: [A, B, C, C*, D, E, null]
        description: Where the interval lies, from A, wholly on the bad side of the range, to E, wholly on the good. C spans it, and C* is inside it.
      convinced_of: &convinced_of
        enum: [success, failure, harm, null]
        description: >-
          `success` if the interval lies wholly beyond the null value, and `failure` if wholly on its wrong side. Where
          success needs more than no effect, `harm` if it is wholly worse than no effect.
      weights: &weights {$ref: "#/$defs/chances", description: "For a mixture at a look, the weight of each component."}
      before:
        type: [object, "null"]
        description: The same before the trial; null for a flat prior.
        additionalProperties: false
        properties:
          median: *median
          interval: *credible
          p_benefit: *p_benefit
          p_inferior: *p_inferior
          p_equivalent: *p_equivalent
          p_superior: *p_superior
          position: *position
          convinced_of: *convinced_of
          weights: *weights
      p_any_benefit: {$ref: "#/$defs/chance", description: "Under a margin, the chance of doing better than control."}
      absolute:
        type: object
        description: The posterior as a difference in risk, where the measure and a control risk allow.
        additionalProperties: false
        properties:
          control_risk: {$ref: "#/$defs/amount", description: "As typed, or else as observed."}
          by: {$ref: "#/$defs/amount", description: "For a time to event, the time of the risks, if it is known."}
          median: {type: number, description: Of treatment minus control.}
          interval: {$ref: "#/$defs/bounds", description: Its equal-tailed credible interval.}
          number_needed:
            type: [object, "null"]
            description: Patients treated for one outcome to change; null if the interval includes no difference.
            additionalProperties: false
            properties:
              median: {type: integer, description: Rounded up.}
              interval: {$ref: "#/$defs/bounds", description: From the ends of the difference's interval.}
              to: {enum: [treat, harm], description: Whether the change is for the better or the worse.}
          gains:
            type: array
            description: Each gain of interest.
            items:
              type: object
              additionalProperties: false
              properties:
                value: {type: number, description: A difference in risk in the direction of benefit. A negative one is a harm.}
                p: {$ref: "#/$defs/chance", description: Of gaining at least that.}
                p_worse: {$ref: "#/$defs/chance", description: "Of doing worse, which for a harm is the chance of at least that harm."}
      size: {$ref: "#/$defs/amount", description: "The prior's weight: the size of a trial that would be as informative."}
      pooled: {$ref: "#/$defs/chances", description: "From experts: their pooled histogram."}
      fit_gap: {type: number, description: "From experts: the most by which the fitted prior's cumulative chances differ from the pool's."}
      heterogeneity: {type: number, description: "From earlier trials: the standard deviation between them, on the analysis scale."}
      external: {type: array, items: {type: string}, description: "The outside studies that enter this posterior, if any do."}
      conflict_p: {$ref: "#/$defs/chance", description: "Box's check of the prior against the data, two-sided."}
      lumps:
        type: array
        description: "For a mixture at a look, each effect that has a mass of its own."
        items:
          type: object
          additionalProperties: false
          properties:
            value: {$ref: "#/$defs/amount", description: The effect.}
            bayes_factor: {$ref: "#/$defs/amount", description: "For it, against the rest of the prior."}
      thresholds:
        type: array
        description: "At a look, each of the trial file's thresholds."
        items:
          type: object
          additionalProperties: false
          properties:
            value: {type: number, description: As it was given.}
            p_better: {$ref: "#/$defs/chance", description: The chance of a better effect.}
            p_final_estimate_better: {$ref: "#/$defs/chance", description: The chance that the final estimate will be better.}
      p_success: {$ref: "#/$defs/chance", description: "At an interim look, the chance of passing the final test at the planned size."}
      p_success_enrolled: {$ref: "#/$defs/chance", description: The same if accrual stopped now.}
      p_success_auxiliary: {$ref: "#/$defs/chance", description: "`p_success`, with the early measurement."}
      p_success_enrolled_auxiliary: {$ref: "#/$defs/chance", description: "`p_success_enrolled`, with the early measurement."}
      p_success_simulated: {$ref: "#/$defs/simulated_chance", description: "For the first comparison's time to event: `p_success`, by simulating the rest of the trial."}
      p_success_enrolled_simulated: {$ref: "#/$defs/simulated_chance", description: The same if accrual stopped now.}
      prediction:
        type: [object, "null"]
        description: "At an interim look, the chance of each position for the final interval."
        additionalProperties: false
        properties:
          bayesian: {$ref: "#/$defs/positions", description: "The prior predicts the data to come, and enters the final interval."}
          mixed: {$ref: "#/$defs/positions", description: The prior only predicts the data to come.}
          likelihood: {$ref: "#/$defs/positions", description: The prior does neither.}
      assurance: {$ref: "#/$defs/chance", description: "At design, power averaged over the prior."}
      assurance_if_superior: {$ref: "#/$defs/chance", description: "The same, given an effect on the good side of the range."}
      p_clears_range: {$ref: "#/$defs/chance", description: "With a range of equivalence, the chance that the reference interval at the full size lies wholly on its good side."}
      p_harm_shown: {$ref: "#/$defs/chance", description: "For a two-sided design, the chance of crossing on the side of harm."}
      expected_size: {$ref: "#/$defs/amount", description: "At design, the trial's size averaged over the prior."}
      expected_size_truncated: {$ref: "#/$defs/amount", description: "The same, over the effects with power from 0.1% to 99.9%."}
      size_distribution: {$ref: "#/$defs/chances", description: The chance of ending at each look.}
      size_distribution_truncated: {$ref: "#/$defs/chances", description: "The same, over the effects with power from 0.1% to 99.9%."}
      at_boundaries:
        type: [array, "null"]
        description: "At design, for each look: what follows from a result just on each boundary."
        items:
          type: object
          additionalProperties: false
          properties:
            efficacy: {$ref: "#/$defs/chance", description: "On the efficacy boundary, the chance of an effect beyond the null value."}
            futility: {$ref: "#/$defs/chance", description: "On the futility boundary, the chance of an effect worse than the one that it rejects."}
            efficacy_p_success: {$ref: "#/$defs/chance", description: "The chance of passing the final test, going on from the efficacy boundary."}
            futility_p_success: {$ref: "#/$defs/chance", description: "The same, from the futility boundary."}
            repeated_test_p_success: {$ref: "#/$defs/chance", description: "In counts: the same, from where a repeated test would reject the alternative at 0.005."}
            efficacy_p_benefit: {$ref: "#/$defs/chance", description: "In counts: the chance of an effect beyond the null value, on the efficacy boundary."}
            futility_p_benefit: {$ref: "#/$defs/chance", description: "The same, on the futility boundary."}
            repeated_test_p_benefit: {$ref: "#/$defs/chance", description: "The same, for the repeated test."}
            efficacy_p_success_next: {$ref: "#/$defs/chance", description: "In counts: the chance of passing the final test, one short of stopping for efficacy."}
            futility_p_success_next: {$ref: "#/$defs/chance", description: "The same, for futility."}
            repeated_test_p_success_next: {$ref: "#/$defs/chance", description: "The same, for the repeated test."}

  simulated_chance:
    type: object
    additionalProperties: false
    properties:
      value: {$ref: "#/$defs/chance", description: The share of the simulated trials that succeed.}
      error: {type: number, description: Its Monte Carlo standard error.}

  positions:
    type: object
    additionalProperties: false
    properties:
      A: {$ref: "#/$defs/chance", description: Wholly on the bad side of the range of equivalence.}
      B: {$ref: "#/$defs/chance", description: From the bad side into the range.}
      C: {$ref: "#/$defs/chance", description: Across all of the range.}
      C_star: {$ref: "#/$defs/chance", description: Inside the range.}
      D: {$ref: "#/$defs/chance", description: From inside the range to its good side.}
      E: {$ref: "#/$defs/chance", description: Wholly on the good side.}

  partition:
    type: object
    additionalProperties: false
    properties:
      min_inferior_share: {$ref: "#/$defs/chance", description: "Of a prior's mass outside the range, the least inferior share with which some prior rejects it."}
      max_inferior_share: {$ref: "#/$defs/chance", description: The greatest such share.}
      any_share_below: &any_share_below {$ref: "#/$defs/chance", description: "With less than this on the null, some prior rejects it for every share."}
      max_null_probability: &max_null_probability {$ref: "#/$defs/chance", description: "With more than this on the null, no prior rejects it."}
      point_null:
        type: object
        description: The same two limits for a point null.
        additionalProperties: false
        properties:
          any_share_below: *any_share_below
          max_null_probability: *max_null_probability
      least_share_inferior: {$ref: "#/$defs/chance", description: The least inferior share that lets some prior conclude inferiority.}
      least_share_superior: {$ref: "#/$defs/chance", description: The least superior share that lets some prior conclude superiority.}
      least_quantile: {$ref: "#/$defs/bounds", description: "How far towards the estimate a prior's tail must begin for it to reject, with its other tail at the range's end and at infinity."}
      least_tails_to_accept: {$ref: "#/$defs/chance", description: The least mass in the far tails that lets some prior accept the range. At 0 the bound says nothing.}
      prospects:
        type: array
        description: "At design, for each true effect and size."
        items:
          type: object
          additionalProperties: false
          properties:
            effect: {$ref: "#/$defs/amount", description: The true effect.}
            size: {type: number, description: The trial's size.}
            p_some_prior: {$ref: "#/$defs/chance", description: The chance of a result that lets some prior reject the range.}
            mean_length: {$ref: "#/$defs/chance", description: The average length of the run of inferior shares that can reject it.}

  sponsor_decision:
    type: object
    description: Group sizes are for each arm.
    additionalProperties: false
    properties:
      expected_net_gain: &expected_net_gain {$ref: "#/$defs/amount", description: "Of starting the trial, and following the policy."}
      first_group_size: &first_group_size {type: integer, description: The size of the first group.}
      break_even: &break_even {$ref: "#/$defs/chance", description: The prior chance of no benefit above which starting loses on average.}
      adopting_now: {$ref: "#/$defs/amount", description: The expected gain of adopting the treatment with no more data.}
      fixed_group:
        type: object
        description: "At design, the policy whose groups all have one size."
        additionalProperties: false
        properties:
          size: {type: integer, description: That size.}
          expected_net_gain: *expected_net_gain
          first_group_size: *first_group_size
          break_even: *break_even
          operating: {$ref: "#/$defs/policy_as_test", description: That policy as a test.}
      stages:
        type: array
        description: "At design, the best policy for each number of stages."
        items:
          type: object
          additionalProperties: false
          properties:
            stages: {type: integer, description: That number.}
            expected_net_gain: *expected_net_gain
            first_group_size: *first_group_size
            break_even: *break_even
      sensitivity:
        type: array
        description: "At design, the best policy when one price, or the prior, is changed."
        items:
          type: object
          additionalProperties: false
          properties:
            change: {type: string, description: What was changed.}
            expected_net_gain: *expected_net_gain
            first_group_size: *first_group_size
            break_even: *break_even
      perfect_information:
        type: object
        description: "At design, being told the true effect for nothing."
        additionalProperties: false
        properties:
          expected_gain: {$ref: "#/$defs/amount", description: What that would gain.}
          value: {$ref: "#/$defs/amount", description: What it adds to choosing now.}
      operating: {$ref: "#/$defs/policy_as_test", description: "At design, the best policy as a test."}
      policy:
        type: array
        description: "At design, where the best policy stops, for sizes that the trial is likely to reach."
        items:
          type: object
          additionalProperties: false
          properties:
            stage: {type: integer, description: The stage just completed.}
            size: {type: integer, description: The size so far.}
            abandon: {$ref: "#/$defs/amount", description: A worse estimate abandons the treatment.}
            adopt: {$ref: "#/$defs/amount", description: A better estimate adopts it.}
      stopping: {$ref: "#/$defs/amount", description: "At a look, the expected net gain of the better way of stopping."}
      continuing: {$ref: "#/$defs/amount", description: "At a look, that of going on; null if no stage is left."}
      next_group_size: {type: [integer, "null"], description: "At a look, the best size for the next group."}
      stages_left: {type: integer, description: "At a look, the stages that may still be run."}
      best: {enum: [abandon, adopt, continue], description: "At a look, the course with the greatest expected net gain."}

  policy_as_test:
    type: object
    additionalProperties: false
    properties:
      alternative: {$ref: "#/$defs/amount", description: The effect at which power is given.}
      error: {type: number, description: The most that a simulated chance's standard error can be.}
      alpha: {$ref: "#/$defs/chance", description: The chance of adopting the treatment at the null value.}
      power: {$ref: "#/$defs/chance", description: The chance of adopting it at the alternative.}
      expected_size_null: {$ref: "#/$defs/amount", description: "The size over both arms, at the null value."}
      expected_size_alternative: {$ref: "#/$defs/amount", description: The same at the alternative.}

  portfolio_interpretation:
    type: object
    description: What each prior thinks of each trial of a portfolio.
    required: [level, convinced, trials]
    additionalProperties: false
    properties:
      level: {type: number, description: That of every credible interval.}
      convinced:
        description: By each prior's name, numbers of trials.
        type: object
        additionalProperties:
          type: object
          additionalProperties: false
          properties:
            benefit: {type: integer, description: "Those that convince it of benefit, or of beating the margin."}
            harm: {type: integer, description: Those that convince it of harm.}
            neither: {type: integer, description: The others in which it has a posterior.}
            lost: {type: integer, description: "Those whose own test shows benefit, and that do not convince it of that."}
            gained: {type: integer, description: "Those that convince it of benefit, which their own test does not show."}
            differing: {type: integer, description: Those in which its conclusion is not the test's.}
      trials:
        description: By each trial's id.
        type: object
        additionalProperties:
          type: object
          additionalProperties: false
          properties:
            likelihood: {enum: [normal, exact], description: The likelihood that the posteriors rest on.}
            priors: {type: object, additionalProperties: {$ref: "#/$defs/prior"}, description: By each prior's name.}
            dissenters: {type: array, items: {type: string}, description: The priors that disagree with its own test.}
