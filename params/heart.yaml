format: 1
trial:
  id: heart
  title: A simulated heart failure trial
  control: Placebo
  treatment: Study drug
  source: Simulated. No real patient is in it, and its meetings and amendment are illustrative.
endpoint: {name: Death or admission for heart failure, measure: hazard_ratio, benefit: lower}
design:
  alpha: 0.025
  sides: 1
  alternative: 0.65
  size: 208
  timing: [0.55, 1]
  efficacy: {rule: spending, function: obrien_fleming}
  futility: {rule: spending, function: hwang_shih_decani, parameter: -2}
  accrual: {patients: 480, start: 2022-01-01, end: 2023-12-31}
amendments:
  - after_look: 2
    date: 2024-04-15
    knowledge: pooled
    reason: Events are coming more slowly than planned, and follow-up must end in 2024.
    design: {size: 192, timing: [0.61, 1]}
data:
  subjects:
    file: data/simulated/adsl.csv
    id: USUBJID
    arm: TRT01P
    arms: {control: Placebo, treatment: Study drug}
    randomised: RANDDT
    received: TRT01A
    treated: SAFFL
    site: SITEID
    subgroups: [SEX, REGION]
  outcome:
    file: data/simulated/adtte.csv
    where: {PARAMCD: PRIMARY}
    time: AVAL
    day_one: true
    status: CNSR
    event: [0]
    censored: [1]
    strata: [REGION]
  adverse_events: {file: data/simulated/adae.csv, where: {TRTEMFL: Y}, term: AEDECOD, serious: AESER, onset: ASTDT}
  deviations: {file: data/simulated/dv.csv, category: DVDECOD, date: DVSTDTC, major: {DVCAT: MAJOR}}
looks:
  - cutoff: 2023-01-31
    review: safety
    decision: continue
    recommendation: Continue, and report on low blood pressure at the next meeting.
  - {cutoff: 2024-02-29, size: 117, decision: continue}
  - {cutoff: 2024-09-30, final: true}
interpretation:
  equivalence: [0.85, 1]
