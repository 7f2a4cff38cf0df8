format: 1
trial:
  id: cgd-recurrent
  title: Interferon gamma in chronic granulomatous disease, counting every infection
  control: Placebo
  treatment: Interferon gamma
  unblinded: true
  source: >-
    Patient data from Fleming and Harrington (1991), by way of the R package survival.
    The design and the choice of analyses are illustrative.
endpoint:
  name: All serious infections
  measure: rate_ratio
  benefit: lower
endpoints:
  totals:
    name: Serious infections, as each patient's total
    measure: rate_ratio
    benefit: lower
    outcome: {model: negative_binomial, count: infections, exposure: followed}
design:
  alternative: 0.4
  dispersion: 1.5
  size: 76
data:
  subjects:
    file: data/cgd-followed.csv
    id: id
    arm: arm
    arms: {control: placebo, treatment: interferon}
    randomised: randomised
  outcome:
    model: lwyy
    exposure: followed
    recurrences: {file: data/cgd-infections.csv, time: day}
looks:
  - {cutoff: 1990-01-17, final: true}
