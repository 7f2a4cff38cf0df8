format: 1
trial:
  id: colon-three-arms
  title: Levamisole, with or without fluorouracil, after resection of colon cancer
  control: Observation
  treatments: {combined: Levamisole + 5-FU, levamisole: Levamisole}
  unblinded: true
  source: Moertel and others; patient data from the R package survival. The order of testing and the priors are illustrative
endpoint:
  name: Death
  measure: hazard_ratio
  benefit: lower
endpoints:
  recurrence:
    name: Recurrence
    measure: hazard_ratio
    benefit: lower
    role: primary
    outcome: {time: recurrence_days, status: recurred, event: [1], censored: [0]}
design:
  alpha: 0.05
  sides: 2
  multiplicity:
    procedure: fixed_sequence
    hypotheses: [recurrence/combined, primary/combined, recurrence/levamisole, primary/levamisole]
data:
  subjects:
    file: data/colon-both.csv
    id: id
    arm: arm
    arms:
      control: Obs
      treatments: {combined: Lev+5FU, levamisole: Lev}
    baseline: [age, sex, nodes, obstruction]
  outcome: {time: days, status: died, event: [1], censored: [0]}
looks:
  - {final: true}
interpretation:
  equivalence: [0.75, 1]
  priors:
    reference: {family: reference}
    sceptical: {family: normal, centre: 1, size: 120}
  endpoints:                                # no endpoint borrows another's priors
    recurrence:
      equivalence: [0.7, 1]
      priors:
        reference: {family: reference}
        sceptical: {family: normal, centre: 1, size: 85}
