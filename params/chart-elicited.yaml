format: 1
trial:
  id: chart-elicited
  title: CHART, accelerated radiotherapy for head and neck cancer, from the questionnaires
  control: Conventional radiotherapy
  treatment: CHART
  source: Spiegelhalter, Freedman and Parmar (1994), JRSS A 157, sections 4.3 and 6.2
endpoint:
  name: Recurrence or death
  measure: hazard_ratio
  benefit: lower
design:
  alpha: 0.05
  sides: 2
  alternative: 0.6397
  size: 218
interpretation:
  equivalence: {prior: elicited}  # the mean of the clinicians' own ranges
  partition: {null_probability: 0.25, reject_below: 0.1}
  priors:
    clinical: {family: normal, centre: 0.72615, size: 77, source: Published normal fit to the pooled opinion}
    elicited:
      family: elicited
      source: Questionnaires from nine clinicians
      scale: survival_gain        # absolute gain in two-year disease-free survival
      baseline: 0.45
      edges: [-0.10, -0.05, 0, 0.05, 0.10, 0.15, 0.20, 0.25, 0.30]
      experts:
        Clinician 1: {percentages: [10, 30, 50, 10, 0, 0, 0, 0], equivalence: [0.05, 0.10]}
        Clinician 2: {percentages: [10, 10, 25, 25, 20, 10, 0, 0], equivalence: [0.10, 0.10]}
        Clinician 3: {percentages: [0, 0, 40, 40, 15, 5, 0, 0], equivalence: [0.05, 0.10]}
        Clinician 4: {percentages: [0, 0, 20, 40, 30, 10, 0, 0], equivalence: [0.10, 0.10]}
        Clinician 5: {percentages: [0, 0, 20, 20, 60, 0, 0, 0], equivalence: [0.10, 0.15]}
        Clinician 6: {percentages: [5, 5, 10, 15, 20, 25, 10, 10], equivalence: [0.15, 0.20]}
        Clinician 7: {percentages: [0, 0, 0, 10, 20, 40, 30, 0], equivalence: [0.05, 0.10]}
        Clinician 8: {percentages: [0, 0, 0, 10, 20, 40, 20, 10], equivalence: [0.20, 0.20]}
        Clinician 9: {percentages: [0, 0, 0, 0, 10, 50, 30, 10], equivalence: [0.10, 0.15]}
