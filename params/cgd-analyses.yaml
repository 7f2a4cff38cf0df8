format: 1
trial:
  id: cgd-analyses
  title: Interferon gamma, analysed in other ways
  control: Placebo
  treatment: Interferon gamma
  unblinded: true
  source: >-
    Patient data from Fleming and Harrington (1991), by way of the R package survival.
    The monitoring plan, the other analyses and the committee's request are illustrative.
endpoint:
  name: First serious infection
  measure: hazard_ratio
  benefit: lower
design:
  alpha: 0.05
  sides: 2
  alternative: 0.4
  size: 44
  timing: [0.4, 1]
  efficacy: {rule: spending, function: obrien_fleming}
data:
  subjects:
    file: data/cgd.csv
    id: id
    arm: arm
    arms: {control: placebo, treatment: interferon}
    randomised: randomised
    site: centre
    baseline: [age, sex, inheritance]
  outcome: {time: days, status: infected, event: [1], censored: [0]}
analyses:
  adjusted:
    name: Adjusted
    prespecified: true
    outcome: {adjust_for: [age, sex, inheritance]}
  stratified:
    name: Stratified by centre
    prespecified: true
    outcome: {strata: [centre]}
  children:
    name: Children
    prespecified: false
    population: {age: {below: 18}}
  restricted_mean:
    name: Days free of infection
    prespecified: false
    measure: rmst_difference
    horizon: 300
looks:
  - cutoff: 1989-04-30
    decision: continue
    requests:
      centre:
        name: Without the largest centre
        question: Does the difference remain without centre 238, which has enrolled the most patients?
        population: {centre: {not: 238}}
  - {cutoff: 1990-01-17, final: true}
