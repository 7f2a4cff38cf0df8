# yaml-language-server: $schema=trial.schema.json
# A starter trial file with illustrative numbers. It runs as it is:
#   reportgen design trial.yaml
#   reportgen interim trial.yaml
# Every effect is treatment against control, on its natural scale.
format: 1

trial:
  id: my-trial                  # names the folder of reports
  title: A new treatment against standard care
  control: Standard care
  treatment: New treatment
  source: Illustrative numbers
  unblinded: false              # until this is true, the final report is closed material

endpoint:
  name: Death from any cause
  measure: hazard_ratio         # or odds_ratio, risk_ratio, risk_difference, mean_difference, rate_ratio
  benefit: lower                # which direction is good for patients

design:
  alpha: 0.025
  sides: 1
  alternative: 0.75             # the effect that the trial is built to detect
  power: 0.9                    # or give the size: events here, patients for other measures
  timing: [0.33, 0.67, 1]
  efficacy: {rule: spending, function: obrien_fleming}

# Add a line at each look. Afterwards, record what the committee decided.
looks:
  - {cutoff: 2025-03-31, estimate: 0.83, ci: [0.61, 1.12], size: 170, decision: continue}
  - {cutoff: 2025-12-31, estimate: 0.79, ci: [0.64, 0.98], size: 345}

# To work from patient data, describe the file, and give each look only its cutoff.
# data:
#   subjects:
#     file: patients.csv
#     id: id
#     arm: arm
#     arms: {control: standard, treatment: new}
#     randomised: randomised
#     baseline: [age, sex]
#   outcome: {time: days, status: died, event: [1], censored: [0]}

# Nothing below this line can change the Results.
interpretation:
  equivalence: [0.85, 1]        # effects too small to change practice
  priors:
    reference: {family: reference}
    sceptical: {family: sceptical, prespecified: true}
    enthusiastic: {family: enthusiastic, prespecified: true}
