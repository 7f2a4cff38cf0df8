format: 1
trial:
  id: simulated-adam
  title: A simulated heart failure trial, from ADaM data sets
  control: Placebo
  treatment: Study drug
  source: Simulated. No real patient is in it.
endpoint:
  name: Death or admission for heart failure
  measure: hazard_ratio
  benefit: lower
design:
  alpha: 0.025
  sides: 1
  alternative: 0.65
  power: 0.85
  size: 208
  timing: [0.35, 0.7, 1]
  efficacy: {rule: spending, function: obrien_fleming}
  futility: {rule: spending, function: hwang_shih_decani, parameter: -2}
  accrual: {patients: 480, start: 2022-01-01, end: 2023-12-31}
data:
  subjects:
    file: data/simulated/adsl.csv
    id: USUBJID
    arm: TRT01P
    arms: {control: Placebo, treatment: Study drug}
    randomised: RANDDT
    received: TRT01A
    treated: SAFFL
    first_dose: TRTSDT
    last_dose: TRTEDT
    site: SITEID
    disposition: DCDECOD
    disposition_date: EOSDT
    left_for_event: {DCDECOD: Adverse event}
    death_date: DTHDT
    death_cause: DTHCAUS
    baseline: [AGE, SEX, REGION, BMIBL]
    subgroups: [AGE, SEX, REGION]
    labels: {AGE: "Age, years", SEX: Sex, REGION: Region, BMIBL: Body mass index}
  outcome:
    file: data/simulated/adtte.csv
    where: {PARAMCD: PRIMARY}
    time: AVAL
    day_one: true
    status: CNSR
    event: [0]
    censored: [1]
    strata: [REGION]
  adverse_events:
    file: data/simulated/adae.csv
    where: {TRTEMFL: Y}
    term: AEDECOD
    body_system: AEBODSYS
    severity: AESEV
    serious: AESER
    fatal: AESDTH
    related: AEREL
    ended_treatment: {AEACN: DRUG WITHDRAWN}
    onset: ASTDT
    groups:
      hypotension: {AEDECOD: [Low blood pressure, Dizziness, Syncope]}
  measurements:
    laboratory:
      file: data/simulated/adlb.csv
      parameter: PARAMCD
      label: PARAM
      value: AVAL
      date: ADT
      visit: AVISIT
      low: ANRLO
      high: ANRHI
      baseline: ABLFL
      liver: {alt: ALT, ast: AST, bilirubin: BILI}
    vital_signs:
      file: data/simulated/advs.csv
      parameter: PARAMCD
      label: PARAM
      value: AVAL
      date: ADT
      visit: AVISIT
      low: ANRLO
      high: ANRHI
      baseline: ABLFL
looks:
  - {cutoff: 2023-08-31, decision: continue}
  - {cutoff: 2024-02-29}
interpretation:
  equivalence: [0.85, 1]
