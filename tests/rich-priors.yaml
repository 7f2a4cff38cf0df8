# Every kind of prior and sensitivity analysis at once, for the tests and the benchmark. The priors are illustrative.
format: 1
trial: {id: rich-priors, title: Levamisole with richer priors, control: Observation, treatment: Levamisole + 5-FU}
endpoint: {name: Death, measure: hazard_ratio, benefit: lower}
design: {alpha: 0.05, sides: 1, alternative: 0.7408, size: 380}
looks:
  - {estimate: 0.67032, size: 192}
interpretation:
  equivalence: [0.74826, 1]
  interval: highest_density
  priors:
    lump_or_gain:
      family: mixture
      components:
        - {weight: 0.5, family: lump, centre: 1}
        - {weight: 0.5, family: normal, centre: 0.74, beyond: 0.5, tail: 0.05, upper: 1}
    experts:
      family: elicited
      scale: survival_gain
      baseline: 0.45
      edges: [-0.1, 0, 0.1, 0.2, 0.3]
      experts:
        First: {percentages: [20, 50, 30, 0], equivalence: [0, 0.05]}
        Second: [5, 35, 45, 15]
    overview:
      family: earlier_trials
      discount: 0.25
      robust: 0.2
      trials:
        One: {estimate: 0.9, se: 0.2}
        Two: {estimate: 0.7, ci: [0.45, 1.09]}
        Three: {estimate: 1.05, size: 150}
  external:
    A later study: {estimate: 0.86936, se: 0.17, from_look: 1}
  partition: {null_probability: 0.25, reject_below: 0.1}
  contamination: {prior: experts, weights: [0.1, 0.5]}
