format: 1
trial:
  id: colon-five-years
  title: Levamisole and fluorouracil after resection of colon cancer, over five years
  control: Observation
  treatment: Levamisole + 5-FU
  unblinded: true
  source: Moertel and others; patient data from the R package survival. The horizon is illustrative.
endpoint:
  name: Time alive
  measure: rmst_difference
  benefit: higher  # of the measure: more time before the event is better
  horizon: 1826
endpoints:
  alive:
    name: Survival
    measure: survival_difference
    benefit: higher
    horizon: 1826
    outcome: {time: days, status: died, event: [1], censored: [0]}
data:
  subjects:
    file: data/colon.csv
    id: id
    arm: arm
    arms: {control: Obs, treatment: Lev+5FU, exclude: [Lev]}
    subgroups: [sex]
  outcome: {time: days, status: died, event: [1], censored: [0]}
looks:
  - {final: true}
