format: 1
trial:
  id: costly-error
  title: Drug programme where a wrong launch is costly
  control: Control
  treatment: New drug
  source: Cressie and Biele (1992), example 2. The look is illustrative.
endpoint:
  name: Response score
  measure: mean_difference
  benefit: higher
design:
  sd: 0.5
  size: 120
looks:
  - {estimate: 0.8, size: 4}
interpretation:
  priors:
    company: {family: normal, centre: 0, sd: 1}
  decision: {prior: company, gain_per_unit: 100, loss: 5000, cost_per_patient: 1, stages: 2, compare_group_size: 30}
