# Called by outcome_ordinal.py. Prints a line for each model: its median seconds, the estimate and its standard error.
suppressMessages(library(ordinal))
patients <- read.csv(commandArgs(TRUE)[1])
patients$level <- ordered(patients$level)

for (model in c(level ~ treated, level ~ treated + factor(stratum), level ~ treated + factor(stratum) + age + score)) {
  fit <- clm(model, data = patients)
  taken <- replicate(7, system.time(clm(model, data = patients))[["elapsed"]])
  cat(format(c(median(taken), coef(summary(fit))["treated", 1:2]), digits = 12), "\n")
}
