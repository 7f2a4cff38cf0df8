format: 1
trial:
  id: graph
  title: Survival and progression, with alpha passed between them
  control: Standard care
  treatment: Study drug
  source: Illustrative numbers
endpoint:
  name: Death
  measure: hazard_ratio
  benefit: lower
endpoints:
  pfs:
    name: Progression or death
    measure: hazard_ratio
    benefit: lower
    role: primary
    design: {alternative: 0.7, size: 468, timing: [0.8, 1]}
design:
  alpha: 0.025
  sides: 1
  alternative: 0.7
  size: 416
  allocation: 2
  timing: [0.577, 0.798, 1]
  efficacy: {rule: spending, function: obrien_fleming}
  multiplicity:
    procedure: graph
    weights: {primary: 0.62, pfs: 0.38}     # each hypothesis's first share of alpha
    passes:                                 # where its alpha goes once it is rejected
      primary: {pfs: 1}
      pfs: {primary: 1}
looks:
  - estimate: 0.68
    size: 235
    decision: continue
    endpoints:
      pfs: {estimate: 0.82, size: 410}
  - estimate: 0.8
    size: 330
    endpoints:
      pfs: {estimate: 0.76, size: 471, final: true}
interpretation:
  equivalence: [0.85, 1]
  # No priors listed: reference, sceptical and enthusiastic follow from the design.
  endpoints:
    pfs:
      equivalence: [0.8, 1]
      priors:
        reference: {family: reference}
        sceptical: {family: sceptical}
        enthusiastic: {family: enthusiastic}
