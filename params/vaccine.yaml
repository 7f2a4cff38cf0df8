# A Bayesian vaccine charter, judged exactly on how the cases split between the arms.
format: 1
trial:
  id: vaccine
  title: A vaccine judged on the split of cases
  control: Placebo
  treatment: Vaccine
  source: The design is that of the BNT162b2 protocol (Polack and others, 2020). The counts and exposures are illustrative.
endpoint: {name: Confirmed illness, measure: rate_ratio, benefit: lower, as_efficacy: true}
design:
  null_value: 0.7 # an efficacy of 30%
  alternative: 0.4 # of 60%
  test: exact
  sizes: [32, 62, 92, 120, 164]
  efficacy:
    rule: posterior
    probability: [0.995, 0.995, 0.995, 0.995, 0.986]
    prior: {family: beta, a: 0.700102, b: 1}
  futility:
    rule: predictive
    probability: 0.05
    prior: {family: beta, a: 0.700102, b: 1}
    at: [1, 2, 3]
    binding: true
looks:
  - control: {events: 23, exposure: 400}
    treatment: {events: 9, exposure: 402}
  - control: {events: 53, exposure: 790} # 65 cases, where 62 were planned
    treatment: {events: 12, exposure: 798}
interpretation:
  priors:
    protocol: {family: beta, a: 0.700102, b: 1}
    sceptical: {family: sceptical}
