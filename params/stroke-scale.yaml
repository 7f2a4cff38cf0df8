format: 1
trial:
  id: stroke-scale
  title: An illustrative trial in stroke, on an ordinal scale
  control: Usual care
  treatment: Early treatment
  source: Invented counts, for illustration
endpoint:
  name: Modified Rankin score at 90 days
  measure: common_odds_ratio
  benefit: lower
  levels: [0, 1, 2, 3, 4, 5, 6]
design:
  control_shares: [0.05, 0.1, 0.15, 0.2, 0.2, 0.1, 0.2]
  alternative: 0.65
  timing: [0.5, 1]
  efficacy: {rule: spending, function: obrien_fleming}
looks:
  - control: {counts: [8, 17, 25, 36, 39, 19, 34], pending: 21}
    treatment: {counts: [14, 26, 33, 35, 29, 11, 29], pending: 23}
