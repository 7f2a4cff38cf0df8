# The JSON Schema of results.json. Every key has a description, and every object of ours refuses keys that it does not list.
# `&name` marks something to be used again, `*name` uses it, and `<<` takes in all its keys. interpretation.yaml adds to $defs.
$schema: https://json-schema.org/draft/2020-12/schema
title: results.json
description: >-
  A report's numbers at full precision. Effects are on the natural scale, every z is positive for benefit, and null
  stands for what is undefined, or for an infinite limit. A notebook's own cells may add keys at the top level.
type: object
required: [format, trial, report, look]
properties:
  format: {const: 1, description: The version of this format.}
  trial: {type: string, description: The trial's id.}
  report: {enum: [design, interim, open, coded, rehearsal, final, portfolio, request], description: The kind of report.}
  look: {type: &integer [integer, "null"], description: "The report's look, from 1; null for a design."}
  review: {enum: [full, safety], description: "Present if the look is a review, which has no test of efficacy."}
  endpoint: {$ref: "#/$defs/endpoint", description: "In a final report, the primary endpoint."}
  fingerprint: {type: string, pattern: "^[0-9a-f]{64}$", description: SHA-256 of the validated inputs that the report used.}
  changes:
    description: Only in an exploratory report, the keys of the trial file that were changed for it.
    type: array
    items: {type: string}
  queries:
    description: The open queries, the gravest first.
    type: array
    items:
      type: object
      additionalProperties: false
      required: [key, text]
      properties:
        key: {type: string, description: The key by which a look answers it.}
        withholds:
          description: "The comparisons whose verdicts are withheld while it is open, as endpoint/arm, and the safety tables, as tables/file. Absent if none is."
          type: array
          items: {type: string}
        settled_by: {type: string, description: "With `withholds`: what to put in the trial file, or correct in the data."}
        text: {type: string, description: "The doubt, in words."}
  design: {$ref: "#/$defs/design", description: "The trial as planned. With several comparisons, the first treatment on primary."}
  results: {$ref: "#/$defs/results", description: "What the data say. With several comparisons, the first treatment on primary."}
  interpretation: {type: object, description: What people with different prior beliefs should think.}
if: {properties: {report: {const: portfolio, description: A portfolio has its own.}}}
then: {properties: {interpretation: {$ref: "#/$defs/portfolio_interpretation", description: Of many trials.}}}
else: {properties: {interpretation: {$ref: "#/$defs/interpretation", description: Of one trial.}}}

$defs:
  interval:
    description: A lower and an upper limit. A limit that is infinite is null.
    type: [array, "null"]
    items: {type: &number [number, "null"]}
    minItems: 2
    maxItems: 2
  chance: {type: *number, description: A probability.}
  day: {type: [string, "null"], pattern: '^\d{4}-\d\d-\d\d$', description: A date in ISO form.}
  boundary: {enum: [efficacy, futility, harm, null], description: A kind of boundary.}
  z_at_looks: {type: [array, "null"], items: {type: *number}, description: A z for each planned look; null where there is none.}

  endpoint:
    type: object
    additionalProperties: false
    required: [name, measure, benefit, null_value]
    properties:
      name: {type: string, description: The endpoint's name.}
      measure: {type: string, description: "The measure of effect, as the trial file names it."}
      benefit: {enum: [lower, higher], description: Which values of the measure are better.}
      null_value: {type: number, description: The effect that the trial sets out to rule out.}
      role: {enum: [primary, secondary, component, safety], description: Its role among several endpoints.}
      horizon: {type: *number, description: "A time, in the outcome's unit."}
      levels: {type: array, items: {type: string}, description: "Of an ordinal outcome, in order."}
      interval: {enum: [wald, score, null], description: The interval that was asked for.}
      as_efficacy: {type: boolean, description: Whether the pages speak of vaccine efficacy. Values here stay ratios.}

  # The design.

  candidate:
    type: object
    additionalProperties: false
    properties:
      efficacy_z: {$ref: "#/$defs/z_at_looks", description: The efficacy boundary.}
      futility_z: {$ref: "#/$defs/z_at_looks", description: The futility boundary.}
      randomise: &randomise
        description: "In a design report, the whole patients to randomise, after loss: by control, and each treatment's key."
        type: object
        additionalProperties: {type: integer}
      timeline: &timeline
        description: "In a design report, each look as expected from the accrual or the calendar, under the alternative."
        type: array
        items:
          type: object
          additionalProperties: false
          properties:
            size: {type: number, description: The patients or events analysed.}
            month: {type: number, description: The months from the start of accrual.}
            date: {$ref: "#/$defs/day", description: "The same as a date, if accrual has a start."}
            recruited: {type: integer, description: "The patients recruited by then, over all the arms."}
            awaiting: {type: integer, description: Those of them who still await their outcome.}
      expected_recruited_null: &recruited_null {type: *number, description: "The patients expected to be recruited by the end, at the null value."}
      expected_recruited_alternative: &recruited_alternative {type: *number, description: The same at the alternative.}
      <<: &size_and_errors
        size: {type: *integer, description: "The maximum size, in patients or events."}
        alpha: {$ref: "#/$defs/chance", description: "The type I error attained, over all its sides."}
        power: {$ref: "#/$defs/chance", description: The power at the alternative.}
        expected_size_null: {type: *number, description: The expected size at the null value.}
        expected_size_alternative: {type: *number, description: The expected size at the alternative.}

  planned_look:
    type: object
    additionalProperties: false
    properties:
      <<: &boundaries
        size: {type: *number, description: The size at this look.}
        fraction: {type: *number, description: Its share of the size at the end.}
        alpha_spent: {$ref: "#/$defs/chance", description: The type I error spent by this look.}
        efficacy_z: {type: *number, description: The efficacy boundary is crossed at or above this z.}
        efficacy_effect: {type: *number, description: The estimate that would just cross it.}
        efficacy_events: {type: *integer, description: "For a rule in counts, the treatment's events that just cross it."}
        futility_z: {type: *number, description: The futility boundary is crossed at or below this z.}
        futility_effect: {type: *number, description: The estimate that would just cross it.}
        futility_events: {type: *integer, description: "For a rule in counts, the treatment's events that just cross it."}
        harm_z: {type: *number, description: "The boundary for harm: the rule's, or else the far side of a two-sided test."}
        harm_effect: {type: *number, description: The estimate that would just cross it.}
      false_alarm: {$ref: "#/$defs/chance", description: "With no effect, the chance of meeting the rule for harm by this look."}
      month: {type: *number, description: "With a calendar, when the look is expected, in months from the start of accrual."}
      date: {$ref: "#/$defs/day", description: "The same as a date, if the calendar has a start."}
      patients: {type: integer, description: The patients expected to have entered by then.}

  planned_harm:
    type: object
    additionalProperties: false
    properties:
      false_alarm: {$ref: "#/$defs/chance", description: "With no effect, the chance of meeting the rule in the whole trial."}
      power_lost: {$ref: "#/$defs/chance", description: The power lost by always stopping when it is met.}
      splits:
        description: For a rule on the split of cases, at each of several numbers of cases.
        type: array
        items:
          type: object
          additionalProperties: false
          properties:
            cases: {type: integer, description: The cases in both arms.}
            needed: {type: *integer, description: The fewest of them in the watched arm that meet the rule.}
            p: {$ref: "#/$defs/chance", description: The one-sided p-value of that split.}
            false_alarm: {$ref: "#/$defs/chance", description: "With no effect, the chance that the rule has been met by then."}
            met_if_doubled: {$ref: "#/$defs/chance", description: The same if the risk is doubled.}

  alpha_level:
    type: object
    additionalProperties: false
    properties:
      alpha: {type: number, description: The one-sided alpha that the hypothesis holds.}
      power: {$ref: "#/$defs/chance", description: Its power with that alpha.}
      efficacy_z: {$ref: "#/$defs/z_at_looks", description: Its efficacy boundary with that alpha.}

  planned_comparison:
    type: object
    additionalProperties: false
    properties:
      <<: &plan
        <<: *size_and_errors
        sides: {enum: [1, 2], description: The sides of the test.}
        inflation: {type: *number, description: The maximum size over that of an equally powerful trial with no early stopping.}
        handicap: {type: *number, description: "The weight of the efficacy rule's sceptical prior, as a share of the trial."}
        reestimation:
          description: In a design report, the plan with its rule for raising the size, under the alternative.
          type: object
          additionalProperties: false
          properties:
            power: {$ref: "#/$defs/chance", description: The power of the weighted test.}
            expected_size: {type: number, description: The expected size.}
        stop_accrual:
          description: In a design report, the plan with its rule for stopping accrual.
          type: object
          additionalProperties: false
          properties:
            alpha: {$ref: "#/$defs/chance", description: The one-sided type I error. Futility counts only if it is binding.}
            power: {$ref: "#/$defs/chance", description: The power under the alternative.}
            expected_size_null: {type: number, description: The patients expected to be recruited under the null.}
            expected_size: {type: *number, description: The same under the alternative.}
        test_power: {$ref: "#/$defs/chance", description: "In a design report, the power of the test that will be used, at the rounded size."}
        test_power_error: {type: *number, description: Its Monte Carlo standard error; 0 if it is exact.}
        boundaries: {type: array, items: {$ref: "#/$defs/planned_look"}, description: Each look as planned.}
        successes_needed: {type: integer, description: "For a design in counts, the successes that pass the final test."}
        harm: {$ref: "#/$defs/planned_harm", description: What the rule for harm does.}
        on_counts:
          description: For two binary arms, the rule applied to the counts, at the null, half the alternative and the alternative.
          type: array
          items:
            type: object
            additionalProperties: false
            properties:
              effect: {type: number, description: The true effect.}
              power: {$ref: "#/$defs/chance", description: The chance of crossing for efficacy.}
              error: {type: number, description: Its Monte Carlo standard error; 0 if it is exact.}
              expected_size: {type: number, description: The expected number of patients.}
        cut_offs:
          description: For a design in counts, what other cut-offs for futility would do.
          type: array
          items:
            type: object
            additionalProperties: false
            properties:
              probability: {type: number, description: The cut-off; 0 for no rule.}
              alpha: {$ref: "#/$defs/chance", description: "The type I error, with the rule obeyed."}
              power: {$ref: "#/$defs/chance", description: "The power, with the rule obeyed."}
              expected_size_null: {type: number, description: The expected size at the null value.}
              expected_size_alternative: {type: number, description: The expected size at the alternative.}
        candidates: {type: object, additionalProperties: {$ref: "#/$defs/candidate"}, description: "Other designs, by name."}
        patients: {type: integer, description: "With a calendar, the patients over all the arms."}
        calendar:
          description: The patients and time that the events need.
          type: object
          additionalProperties: false
          properties:
            patients_per_comparison: {type: integer, description: Those of a treatment and its controls.}
            accrual_months: {type: number, description: How long accrual takes.}
            months: {type: number, description: When the final analysis is expected.}
      endpoint: {$ref: "#/$defs/endpoint", description: Its endpoint.}
      treatment: {type: string, description: Its treatment's name.}
      first: {$ref: "#/$defs/alpha_level", description: "For a hypothesis, at the alpha that it starts with."}
      most: {$ref: "#/$defs/alpha_level", description: "For a hypothesis, at the most alpha that it could get."}

  design:
    type: object
    additionalProperties: false
    properties:
      <<: *plan
      randomise: *randomise
      timeline: *timeline
      expected_recruited_null: *recruited_null
      expected_recruited_alternative: *recruited_alternative
      alternative_as_randomised: {type: number, description: "In a design report, the effect that the power is for, after non-adherence."}
      scenarios:
        description: "In a design report, each combination of assumptions, the first key varying slowest."
        type: array
        items:
          type: object
          additionalProperties: false
          properties:
            control_rate: {type: number, description: The control rate assumed.}
            sd: {type: number, description: The standard deviation assumed.}
            alternative: {type: number, description: The effect assumed.}
            target_power: {type: number, description: The power sought.}
            size: {type: *integer, description: The patients or events that must be analysed.}
            power: {$ref: "#/$defs/chance", description: The power at the size that the design chose.}
            problem: {type: [string, "null"], description: "Why it cannot be solved, if it cannot."}
      total_size: {type: *integer, description: "The primary endpoint's size over all the arms, with events split as under no effect."}
      comparisons:
        description: Each comparison, by its endpoint's key and then its arm's.
        type: object
        additionalProperties: {type: object, additionalProperties: {$ref: "#/$defs/planned_comparison"}}

  # A comparison's results.

  standing:
    type: object
    additionalProperties: false
    required: [claim, aim, boundary, look, worse]
    properties:
      claim:
        enum: [shown, not_shown, open, nominal, not_tested, withheld]
        description: >-
          shown: the charter's test is passed. not_shown: it was tested for the last time, and failed. open: it can still
          be shown. nominal: no test of the charter covers it. not_tested: it holds no alpha, or was not analysed.
          withheld: a doubt that could change the verdict is open.
      aim: {enum: [benefit, non_inferiority, beyond_margin], description: What the test sets out to show.}
      boundary: {$ref: "#/$defs/boundary", description: "That crossed at its latest test, if the charter gave it to this comparison."}
      look: {type: *integer, description: The look whose data the claim rests on.}
      worse: {type: boolean, description: "Whether it is nominally worse than control, by the test's own tail for harm."}

  arm:
    type: [object, "null"]
    additionalProperties: false
    properties:
      n: {type: *integer, description: The patients with a known outcome.}
      pending: {type: integer, description: The patients whose outcome is not yet due.}
      events: {type: *integer, description: The events.}
      mean: {type: *number, description: The mean outcome.}
      sd: {type: *number, description: Its standard deviation between patients.}
      exposure: {type: *number, description: The time at risk.}
      counts: {type: [array, "null"], items: {type: integer}, description: The patients at each level of an ordered scale.}
      risk: {$ref: "#/$defs/chance", description: The risk of the event by the horizon; null beyond the follow-up.}
      risk_ci: {$ref: "#/$defs/interval", description: Its 95% interval.}
      competing: {type: integer, description: The competing events.}
      competing_risk: {$ref: "#/$defs/chance", description: The risk of the competing event by the horizon.}
      competing_risk_ci: {$ref: "#/$defs/interval", description: Its 95% interval.}

  arm_at_horizon:
    type: [object, "null"]
    additionalProperties: false
    properties:
      value: {type: number, description: "The restricted mean, or the share free of the event."}
      se: {type: *number, description: Its standard error.}

  arm_at_visit:
    type: object
    additionalProperties: false
    properties:
      n: {type: integer, description: The patients seen.}
      mean: {type: *number, description: Their mean.}
      model_mean: {type: *number, description: The model's mean of all those analysed.}

  look_held:
    type: object
    additionalProperties: false
    required: [look, crossed]
    properties:
      <<: *boundaries
      look: {type: integer, description: The look's number.}
      information: {type: number, description: "Where the design spends by precision, the information that the look was held at."}
      z: {type: *number, description: The monitored statistic.}
      weighted_z: {type: number, description: "After an amendment made by arm, the statistic that meets the boundaries."}
      z_for_harm: {type: *number, description: "The statistic against no effect, which the rule for harm reads."}
      unadjusted_estimate: {type: *number, description: "With covariates, the estimate that z belongs to."}
      repeated_ci: {$ref: "#/$defs/interval", description: The repeated confidence interval.}
      crossed: {$ref: "#/$defs/boundary", description: The boundary crossed. An overrun has none.}

  case_split:
    type: [object, "null"]
    additionalProperties: false
    properties:
      cases: {type: integer, description: The cases in both arms.}
      in_arm: {type: integer, description: Those in the arm where an excess means harm.}
      null_share: {type: number, description: The share to expect there with no effect.}
      p: {$ref: "#/$defs/chance", description: The one-sided p-value.}
      needed: {type: *integer, description: The fewest in that arm that meet the rule.}
      date: {$ref: "#/$defs/day", description: The date of the case that met it.}

  deviation_count:
    description: Each count is by the arm's key, or under "all" where the arms are pooled or there is one.
    type: object
    additionalProperties: false
    properties:
      deviations: {type: object, additionalProperties: {type: integer}, description: The deviations.}
      patients: {type: object, additionalProperties: {type: integer}, description: The patients with any.}
      major: {type: [object, "null"], additionalProperties: {type: integer}, description: The patients with a major one; null if the data do not say.}
      of: {type: object, additionalProperties: {type: integer}, description: The patients in all.}
  analysis:
    type: object
    additionalProperties: false
    properties:
      measure: {type: string, description: As the trial file names it.}
      estimate: {type: *number, description: "On the measure's own scale. Null if it could not be fitted, or is withheld."}
      se: {type: *number, description: "Its standard error; for a ratio, that of its log."}
      ci: {$ref: "#/$defs/interval", description: Its nominal 95% interval.}
      p: {$ref: "#/$defs/chance", description: Nominal and two-sided.}
      size: {type: *number, description: "The events or the patients analysed, whichever the measure counts."}
      tipping_shift: {type: *number, description: "Added to the treatment's imputed values, it takes the interval to the null value."}
      changes_conclusion: {type: [boolean, "null"], description: "Whether it falls otherwise than the main analysis, against the same threshold."}

  subgroups:
    type: object
    additionalProperties: false
    properties:
      interaction_p: {$ref: "#/$defs/chance", description: The test that the effect is the same at each level.}
      trend_p: {$ref: "#/$defs/chance", description: "The test for a trend, where three or more levels have an order."}
      levels:
        description: Each level, by name.
        type: object
        additionalProperties:
          type: object
          additionalProperties: false
          properties:
            estimate: {type: *number, description: The effect within it.}
            ci: {$ref: "#/$defs/interval", description: Its nominal 95% interval.}

  comparison:
    type: object
    additionalProperties: false
    properties:
      <<: &result
        measure: {type: string, description: "The measure of effect, as the trial file names it."}
        cutoff: {$ref: "#/$defs/day", description: The data cut-off.}
        size: {type: *number, description: The patients or events analysed.}
        control: {$ref: "#/$defs/arm", description: The summary of the control arm.}
        treatment: {$ref: "#/$defs/arm", description: The summary of the treatment's arm.}
        estimate: {type: *number, description: The nominal estimate.}
        se: {type: *number, description: "Its standard error, on the log scale for a ratio."}
        ci: {$ref: "#/$defs/interval", description: "The nominal 95% interval. If it inverts the test, it belongs to any unadjusted_estimate."}
        model_ci: {$ref: "#/$defs/interval", description: The nominal 95% interval that belongs to estimate.}
        unadjusted_estimate: {type: *number, description: "With covariates, the estimate that the test, repeated_ci and adjusted belong to."}
        z: {type: *number, description: "The test statistic, against the null value."}
        p: {$ref: "#/$defs/chance", description: The nominal two-sided p-value.}
        p_one_sided: {$ref: "#/$defs/chance", description: "The nominal one-sided p-value, for benefit."}
        model_p: {$ref: "#/$defs/chance", description: "The two-sided p-value, against the null value, of the model that gave estimate."}
        fisher_p: {$ref: "#/$defs/chance", description: "With Fisher's test, the two-sided p-value as R and SAS sum it. There p is twice the one-sided."}
        standing: {$ref: "#/$defs/standing", description: What may be said of the comparison. No open or coded report has it.}
        boundaries: {type: array, items: {$ref: "#/$defs/look_held"}, description: Each look held.}
        crossed: {$ref: "#/$defs/boundary", description: The latest look against the comparison's own boundaries. Read a claim from standing.}
        repeated_ci: {$ref: "#/$defs/interval", description: The repeated confidence interval at the latest look.}
        weighted_z: {type: number, description: "After an amendment made by arm, the statistic that meets the boundary at the latest test."}
        reestimation:
          description: At the last interim test, what the rule for raising the size says. Only a closed report has it.
          type: object
          additionalProperties: false
          properties:
            zone: {enum: [unfavourable, promising, favourable], description: Where conditional power at the trend lies.}
            size: {type: integer, description: The final size that the rule gives.}
            restored_power: {$ref: "#/$defs/chance", description: Conditional power at the trend with that size.}
        stop_accrual:
          description: At an interim test that crosses no boundary, what the rule for stopping accrual says. Only a closed report has it.
          type: object
          additionalProperties: false
          properties:
            met: {type: boolean, description: Whether the rule is met.}
            p_success_enrolled: {$ref: "#/$defs/chance", description: "The chance of success with those enrolled, under the rule's prior; null if the rule is not applied."}
            awaited: {type: integer, description: The patients whose outcomes are awaited.}
        alpha_attained: {$ref: "#/$defs/chance", description: "On an exact split of events, the type I error with the looks held and those planned."}
        successes_still_needed: {type: integer, description: "For a design in counts, the further successes that pass the final test."}
        power_as_seen:
          description: At an interim look, where an assumption that is not as planned moves the power by five points or more.
          type: object
          additionalProperties: false
          properties:
            assumption: {enum: [sd, control_rate, dispersion], description: The key of the design that is not as planned.}
            planned: {type: number, description: Its value in the design.}
            seen: {type: number, description: The value that the data so far amount to.}
            planned_power: {$ref: "#/$defs/chance", description: "At the alternative, as planned."}
            power: {$ref: "#/$defs/chance", description: "At the alternative and the planned size, with the value seen."}
            size_needed: {type: [integer, "null"], description: The size that would give the information that was planned.}
        conditional_power:
          description: At an interim look, the chance of success later.
          type: object
          additionalProperties: false
          properties:
            "null": {$ref: "#/$defs/chance", description: If the rest of the data follow the null value.}
            alternative: {$ref: "#/$defs/chance", description: If they follow the design's alternative.}
            trend: {$ref: "#/$defs/chance", description: If they follow the current trend.}
        adjusted:
          description: In a final report, inference that allows for the stopping rule.
          type: [object, "null"]
          additionalProperties: false
          properties:
            look: {type: integer, description: The look at which testing ended.}
            crossed: {$ref: "#/$defs/boundary", description: The boundary crossed there.}
            p_one_sided: {$ref: "#/$defs/chance", description: The p-value by the stage-wise ordering.}
            median_unbiased: {type: *number, description: The median-unbiased estimate; null where there is no nominal one.}
            ci: {$ref: "#/$defs/interval", description: The 95% interval by the same ordering.}
            overruled:
              description: The boundaries that the trial went on through, which are left out of the ordering.
              type: array
              items:
                type: object
                additionalProperties: false
                properties:
                  look: {type: integer, description: The look's number.}
                  boundary: {$ref: "#/$defs/boundary", description: The boundary crossed there.}
        case_split:
          description: For a rule for harm on the split of cases.
          type: object
          additionalProperties: false
          properties:
            at_look: {$ref: "#/$defs/case_split", description: The split at the latest look.}
            first_met: {$ref: "#/$defs/case_split", description: The split when the rule was first met.}
            dated: {type: boolean, description: Whether the cases could be put in order.}
        proportional_hazards:
          description: For a Cox estimate, the test that the hazard ratio is constant.
          type: object
          additionalProperties: false
          properties:
            chi_square: {type: *number, description: The statistic.}
            p: {$ref: "#/$defs/chance", description: Its p-value.}
            rises: {type: boolean, description: Whether the hazard ratio rises with time.}
        at_horizon:
          description: For a restricted mean or survival at a time. An arm that stops short of the horizon is null.
          type: object
          additionalProperties: false
          properties:
            control: {$ref: "#/$defs/arm_at_horizon", description: The control arm.}
            treatment: {$ref: "#/$defs/arm_at_horizon", description: The treatment's arm.}
        cuts:
          description: For an ordinal outcome, each cut of the scale.
          type: array
          items:
            type: object
            additionalProperties: false
            properties:
              from: {type: string, description: The first level beyond the cut.}
              estimate: {type: *number, description: The odds ratio of that level or a later one.}
              ci: {$ref: "#/$defs/interval", description: Its nominal 95% interval.}
        proportional_odds_p: {$ref: "#/$defs/chance", description: The test that the odds ratio is the same at every cut.}
        visits:
          description: For repeated measures, each planned visit.
          type: array
          items:
            type: object
            additionalProperties: false
            properties:
              visit: {type: string, description: The visit's name.}
              control: {$ref: "#/$defs/arm_at_visit", description: The control arm.}
              treatment: {$ref: "#/$defs/arm_at_visit", description: The treatment's arm.}
        analysed: {type: integer, description: "For repeated measures, the patients in the model."}
        degrees_of_freedom: {type: *number, description: "For repeated measures, those of the test."}
        subgroups: {type: object, additionalProperties: {$ref: "#/$defs/subgroups"}, description: "For a primary comparison, by column."}
        analyses: {type: object, additionalProperties: {$ref: "#/$defs/analysis"}, description: "The entries of `analyses`, by key."}
        missing_outcomes: {type: integer, description: The patients whose outcome is due and not known.}
        measurements:
          description: Laboratory values and vital signs in all the arms, by the file's name and then by parameter.
          type: object
          additionalProperties: {type: object, additionalProperties: {$ref: "#/$defs/parameter"}}
      look: {type: *integer, description: The look of its latest analysis; null if it has had none.}
      multiplicity:
        description: Under the charter's procedure; null outside it. All are one-sided.
        type: [object, "null"]
        additionalProperties: false
        properties:
          rejected: {type: boolean, description: Whether the hypothesis is rejected.}
          rejected_at: {type: *integer, description: The look at which it was.}
          alpha: {type: number, description: "The alpha that it holds, or held when it was rejected."}
          sequential_p: {$ref: "#/$defs/chance", description: The least alpha at which it would have crossed by now.}
          adjusted_p: {$ref: "#/$defs/chance", description: "The same, allowing for the other hypotheses."}

  # Safety and conduct.

  by_arm:
    description: A number for each arm's key; pooled or in one arm, as `patients`.
    type: object
    additionalProperties: {type: *number}

  affected:
    description: The patients affected, by each arm's key; pooled or in one arm, as `patients`.
    type: [object, "null"]
    additionalProperties: {type: integer}
    properties:
      difference_ci: {$ref: "#/$defs/interval", description: The 95% interval of the first treatment's risk minus control's.}
      against_control:
        description: With several treatments, each with its concurrent controls.
        type: object
        additionalProperties: {$ref: "#/$defs/affected"}

  parameter:
    type: object
    additionalProperties: false
    properties:
      measured: {$ref: "#/$defs/by_arm", description: The patients measured after the first dose.}
      above_range: {$ref: "#/$defs/affected", description: Those above the normal range; null with no such limit.}
      below_range: {$ref: "#/$defs/affected", description: Those below it.}
      newly_above: {$ref: "#/$defs/affected", description: Those above it who were not so at baseline.}
      newly_below: {$ref: "#/$defs/affected", description: Those below it who were not so at baseline.}

  signal:
    type: object
    additionalProperties: false
    properties:
      name: {type: string, description: What differs.}
      kind: {enum: [overview, group, term, serious_term, liver, newly_above, newly_below], description: The family of rows that it is from.}
      gravity:
        enum: [death, serious, liver, stopping, severe, special_interest, term, measurement, general]
        description: How grave it is; these are in order.
      arm: {type: string, description: The treatment's key.}
      patients: {$ref: "#/$defs/by_arm", description: The patients affected in that arm and on control.}
      of: {$ref: "#/$defs/by_arm", description: The patients counted in each.}
      difference_ci: {$ref: "#/$defs/interval", description: The 95% interval of the difference in risk.}

  safety:
    type: object
    additionalProperties: false
    properties:
      population: {$ref: "#/$defs/by_arm", description: The patients counted for safety.}
      years_on_treatment: {$ref: "#/$defs/by_arm", description: Their time on treatment.}
      any_event: {$ref: "#/$defs/affected", description: Any adverse event.}
      related: {$ref: "#/$defs/affected", description: An event judged related to treatment.}
      causality_unknown: {$ref: "#/$defs/affected", description: An event whose causality is blank. Absent if there is none.}
      serious: {$ref: "#/$defs/affected", description: A serious event.}
      fatal: {$ref: "#/$defs/affected", description: A fatal event.}
      ended_treatment: {$ref: "#/$defs/affected", description: An event that ended treatment.}
      left_for_event: {$ref: "#/$defs/affected", description: Leaving the study for an adverse event.}
      deaths: {$ref: "#/$defs/affected", description: Death from any cause.}
      rates:
        description: For each of those rows, the patients affected per 100 patient-years.
        type: object
        propertyNames: {enum: [any_event, related, causality_unknown, serious, fatal, ended_treatment, left_for_event, deaths]}
        additionalProperties: {$ref: "#/$defs/by_arm"}
      death_causes: {type: object, additionalProperties: {$ref: "#/$defs/affected"}, description: "Deaths, by cause."}
      groups: {type: object, additionalProperties: {$ref: "#/$defs/affected"}, description: "Events of special interest, by group."}
      terms: {type: object, additionalProperties: {$ref: "#/$defs/affected"}, description: "Each term, the commonest first."}
      liver:
        description: Liver tests at their peak after the first dose.
        type: object
        additionalProperties: false
        properties:
          transaminase_3x: {$ref: "#/$defs/affected", description: ALT or AST at least 3 times the upper limit.}
          bilirubin_2x: {$ref: "#/$defs/affected", description: Bilirubin at least twice the upper limit.}
          both: {$ref: "#/$defs/affected", description: Both of those.}
      signals:
        description: The rows whose nominal 95% interval excludes no difference.
        type: object
        additionalProperties: false
        properties:
          compared: {type: integer, description: How many rows were compared.}
          expected: {type: number, description: How many would differ by chance.}
          found: {type: array, items: {$ref: "#/$defs/signal"}, description: "Those that differ, the gravest first."}

  accrual:
    type: object
    additionalProperties: false
    properties:
      patients: {type: integer, description: The patients that the report covers.}
      sites: {type: object, additionalProperties: {type: integer}, description: Those at each site.}
      month: {type: number, description: "With a calendar, the months from the start of accrual to the cut-off."}
      patients_expected: {type: number, description: The patients that the plan expected by then.}
      events_expected: {type: number, description: The events that it expected by then.}
      projected:
        description: When the next look and the final analysis should fall due.
        type: array
        items:
          type: object
          additionalProperties: false
          properties:
            analysis: {enum: [Next look, Final analysis], description: Which of the two.}
            size: {type: integer, description: The size at which it is due.}
            date: {$ref: "#/$defs/day", description: The projected date; null if it is not reached at this rate.}

  results:
    type: object
    additionalProperties: false
    properties:
      <<: *result
      comparisons:
        description: Each comparison at its latest analysis, by its endpoint's key and then its arm's.
        type: object
        additionalProperties: {type: object, additionalProperties: {$ref: "#/$defs/comparison"}}
      rows:
        description: What became of the rows of each data file, by its key. The used and the left out add up to those read.
        type: object
        additionalProperties:
          type: object
          additionalProperties: false
          required: [read, used, left_out]
          properties:
            read: {type: integer, description: The rows under the header that have any cell filled.}
            used: {type: integer, description: Those that the report uses.}
            left_out: {type: object, additionalProperties: {type: integer}, description: "The rest, by reason."}
      trials:
        description: In a portfolio, each trial that enters, by its id.
        type: object
        additionalProperties:
          type: object
          additionalProperties: false
          properties:
            <<: *result
            title: {type: string, description: The trial's name on the page.}
            endpoint: {$ref: "#/$defs/endpoint", description: Its endpoint.}
            conclusion: {enum: [benefit, harm, neither, null], description: What its own test shows; null if it had none.}
      left_out:
        description: In a portfolio, why each other trial does not enter, by its id.
        type: object
        additionalProperties: {enum: [blinded, unfinished, withheld]}
      guideline_met: {type: [boolean, "null"], description: Whether all of design.stop_needs cross together; null if none is named.}
      safety: {$ref: "#/$defs/safety", description: "Adverse events, deaths and liver tests."}
      accrual: {$ref: "#/$defs/accrual", description: "Accrual so far, against the plan, and to come."}
      flow:
        description: With patient data or typed counts, the patients over all the arms.
        type: object
        additionalProperties: false
        properties:
          screened: {type: integer, description: Those screened.}
          randomised: {type: integer, description: Those randomised.}
          treated: {type: *integer, description: Those treated; null if the trial file does not say who was.}
      deviations:
        description: With data.deviations, the protocol deviations, under the arm randomised.
        type: object
        additionalProperties: false
        properties:
          overall: {$ref: "#/$defs/deviation_count", description: Of any category.}
          categories: {type: object, additionalProperties: {$ref: "#/$defs/deviation_count"}, description: By category.}
          sites: {type: object, additionalProperties: {$ref: "#/$defs/deviation_count"}, description: By site.}
      pooled: {$ref: "#/$defs/arm", description: "In the open report, all the arms together. Without report.open.outcomes, only n and pending are known."}
      endpoints:
        description: In the open report, each further endpoint by its key.
        type: object
        additionalProperties:
          type: object
          additionalProperties: false
          properties:
            size: {type: *number, description: Its size over all the arms.}
            pooled: {$ref: "#/$defs/arm", description: All the arms together.}
