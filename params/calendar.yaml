format: 1
trial:
  id: calendar
  title: How many patients, and when?
  control: Placebo
  treatment: Interferon gamma
  source: >-
    Patient data from Fleming and Harrington (1991), by way of the R package survival.
    The design, the calendar and the cut-off date are illustrative.
endpoint:
  name: First serious infection
  measure: hazard_ratio
  benefit: lower
design:
  alternative: 0.4
  size: 50
  timing: [0.33, 0.6, 1]
  efficacy: {rule: spending, function: obrien_fleming}
  calendar:
    start: 1988-08-28
    control_median: 10
    dropout: {share: 0.05, by_month: 12}
    patients: 135
    accrual_rates: [{from_month: 0, per_month: 10}, {from_month: 2, per_month: 20}]
data:
  subjects:
    file: data/cgd.csv
    id: id
    arm: arm
    arms: {control: placebo, treatment: interferon}
    randomised: randomised
  outcome: {time: days, status: infected, event: [1], censored: [0]}
looks:
  - {cutoff: 1989-04-30}
