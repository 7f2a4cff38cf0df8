format: 1
trial:
  id: no-maximum-size
  title: A platform comparison with no maximum size
  control: Usual care
  treatment: Added treatment
  source: Illustrative numbers; no real trial
endpoint:
  name: Death within 28 days
  measure: odds_ratio
  benefit: lower
design:
  alpha: 0.05
  sides: 2
  efficacy: {rule: haybittle_peto, z: 3.5}   # no size, alternative or timing: any number of looks
looks:
  - {control: {events: 130, n: 500}, treatment: {events: 121, n: 500}, decision: continue}
  - {control: {events: 365, n: 1400}, treatment: {events: 322, n: 1400}, decision: continue}
  - {control: {events: 676, n: 2600}, treatment: {events: 595, n: 2600}, decision: continue}
  - {control: {events: 910, n: 3500}, treatment: {events: 805, n: 3500}, final: true}
