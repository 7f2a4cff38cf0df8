format: 1
trial:
  id: drug-programme
  title: Drug programme with a large market
  control: Control
  treatment: New drug
  source: Cressie and Biele (1992), example 1. The look is illustrative.
endpoint:
  name: Response score
  measure: mean_difference
  benefit: higher
design:
  sd: 1
  size: 120
looks:
  - control: {mean: 0.12, sd: 1.05, n: 11}
    treatment: {mean: 0.31, sd: 0.96, n: 11}
interpretation:
  priors:
    company: {family: normal, centre: 0, sd: 1}
  decision: {prior: company, gain_per_unit: 5000, loss: 2000, cost_per_patient: 1, stages: 3, compare_group_size: 30}
