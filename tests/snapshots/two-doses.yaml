format: 1
trial:
  id: two-doses
  title: Two doses against warfarin, with a margin and rules for harm
  control: Warfarin
  treatments: {low: Low dose, high: High dose}
  source: Illustrative numbers; no real trial
endpoint: {name: Stroke, measure: risk_difference, benefit: lower}
endpoints:
  score:
    name: Quality of life
    measure: mean_difference
    benefit: higher
    design: {size: 800, sd: 15, alternative: 4}
  bleeding:
    name: Major bleeding
    measure: risk_ratio
    benefit: lower
    role: safety
    design:
      harm: {rule: spending, function: pocock, alpha: 0.05}
design:
  null_value: 0.04
  alternative: -0.02
  control_rate: 0.1
  size: 1000
  timing: [0.3, 0.6, 1]
  efficacy: {rule: spending, function: obrien_fleming}
  futility: {rule: conditional_power, probability: 0.1}
  multiplicity: {procedure: holm, hypotheses: [primary/low, primary/high, score/low, score/high]}
looks:
  - cutoff: 2024-06-30
    decision: continue
    control: {events: 16, n: 150}
    treatments: {low: {events: 15, n: 151}, high: {events: 9, n: 149}}
    endpoints:
      bleeding:
        control: {events: 5, n: 150}
        treatments: {low: {events: 4, n: 151}, high: {events: 11, n: 149}}
  - cutoff: 2024-12-31
    control: {events: 33, n: 300}
    treatments: {low: {events: 31, n: 302}, high: {events: 16, n: 298}}
    endpoints:
      score:
        control: {mean: 61.2, sd: 15.1, n: 240}
        treatments: {low: {mean: 62.4, sd: 14.6, n: 243}, high: {mean: 63.9, sd: 15.4, n: 238}}
      bleeding:
        control: {events: 9, n: 300}
        treatments: {low: {events: 8, n: 302}, high: {events: 27, n: 298}}
