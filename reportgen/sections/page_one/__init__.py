"""Page one of each report. `design`, `results` and `interpretation` each export their own part of it."""
