format: 1
trial:
  id: funding
  title: An antiseptic dressing to prevent wound infection
  control: Usual dressing
  treatment: Antiseptic dressing
  source: Illustrative figures
endpoint:
  name: Wound infection within 90 days
  measure: risk_ratio
  benefit: lower
design:
  alpha: 0.05
  sides: 2
  power: 0.9
  alternative: 0.7                  # in patients who get their own dressing
  control_rate: 0.2
  loss: 0.08
  adherence: {control: 0.98, treatment: 0.95}
  timing: [0.5, 0.75, 1]
  efficacy: {rule: spending, function: obrien_fleming}
  futility: {rule: spending, function: obrien_fleming}
  accrual: {patients: 2300, start: 2028-03-01, end: 2030-08-31}
  assessed_after: 90
  scenarios:
    control_rate: [0.15, 0.2, 0.25]
    alternative: [0.65, 0.7, 0.75]
  candidates:
    No interim look: {timing: [1]}
    80% power:
      power: 0.8
      efficacy: {rule: spending, function: obrien_fleming}
      futility: {rule: spending, function: obrien_fleming}
    Two to one:
      allocation: "2:1"
      efficacy: {rule: spending, function: obrien_fleming}
      futility: {rule: spending, function: obrien_fleming}
