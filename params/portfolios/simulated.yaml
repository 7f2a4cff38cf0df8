format: 1
portfolio:
  id: simulated-portfolio
  title: Twenty-four simulated trials of one treatment
  source: Simulated by simulate.py, with true odds ratios about 0.8. The priors are illustrative.
  table: simulated.csv
endpoint: {name: Death, measure: odds_ratio, benefit: lower}
interpretation:
  thresholds: [0.8]  # the gain that would be worthwhile
  priors:
    reference: {family: reference}
    sceptical: {family: sceptical}  # these two rest on each row's own alternative
    enthusiastic: {family: enthusiastic}
