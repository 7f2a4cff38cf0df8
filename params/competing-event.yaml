# A transplant rules out death with the patient's own liver, so it is a competing event and not a censoring.
format: 1
trial:
  id: competing-event
  title: D-penicillamine in primary biliary cirrhosis
  control: Placebo
  treatment: Penicillamine
  source: The Mayo Clinic's trial, as in the R package survival. The horizon is illustrative.
  unblinded: true
endpoint: {name: Death before a transplant, measure: hazard_ratio, benefit: lower, horizon: 3650}
data:
  subjects:
    file: data/pbc.csv
    id: id
    arm: trt
    arms: {control: 2, treatment: 1}
    baseline: [age, sex, bili]
    subgroups: [sex]
    labels: {age: "Age, years", sex: Sex, bili: "Bilirubin, mg/dl"}
    values: {sex: {f: Female, m: Male}}
  outcome:
    time: time
    status: status
    event: [2]
    censored: [0]
    competing: [1]
    competing_name: liver transplant
    model: fine_gray
    robust: false  # one curve of censoring, as R's crr has by default; without this, each arm has its own
looks:
  - {final: true}
