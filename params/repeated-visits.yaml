format: 1
trial:
  id: repeated-visits
  title: A simulated trial in depression, with four visits
  control: Placebo
  treatment: Drug
  source: Simulated data. No real patient is in them.
endpoint:
  name: Change in depression score at week 8
  measure: mean_difference
  benefit: lower
design:
  alternative: -3
  sd: 5.5
  size: 130
data:
  subjects:
    file: data/visits-subjects.csv
    id: id
    arm: arm
    arms: {control: Placebo, treatment: Drug}
    randomised: randomised
    subgroups: [sex]
  outcome:
    file: data/visits.csv
    model: repeated_measures
    value: change
    baseline: baseline
    visit: visit
    visits: [Week 2, Week 4, Week 6, Week 8]
    visit_days: [14, 28, 42, 56]
    date: date
analyses:
  jump: {name: Jump to reference, outcome: {impute: jump_to_reference}, tipping: true, prespecified: true}
looks:
  - {final: true}
