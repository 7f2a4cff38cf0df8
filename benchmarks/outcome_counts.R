# Called by outcome_counts.py with its folder. Prints a line for each fit: median seconds, log rate ratio, standard error.
suppressMessages({
  library(MASS)
  library(survival)
})
folder <- commandArgs(TRUE)[1]
patients <- read.csv(file.path(folder, "patients.csv"))
spells <- read.csv(file.path(folder, "spells.csv"))

timed <- function(work) {
  taken <- numeric(3)
  for (run in 1:3) taken[run] <- system.time(fit <- work())[["elapsed"]]
  cat(format(c(median(taken), coef(fit)[["treated"]], sqrt(vcov(fit)["treated", "treated"])), digits = 12), "\n")
}

timed(function() glm.nb(count ~ treated + age + factor(site) + offset(log(time)), patients))
timed(function() coxph(Surv(start, stop, event) ~ treated + age + strata(site), spells, cluster = id))
