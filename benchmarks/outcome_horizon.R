# For each fit: the median seconds, and then the answers.
suppressMessages(library(survival))
d <- read.csv(commandArgs(TRUE)[1])
timed <- function(work) {
  seconds <- median(replicate(5, system.time(for (i in 1:4) work())[["elapsed"]])) / 4
  cat(sprintf("%.15g", c(seconds, work())), "\n")
}
timed(function() {
  arms <- summary(survfit(Surv(time, event) ~ treated, d), rmean = 730)$table
  c(diff(arms[, "rmean"]), sqrt(sum(arms[, "se(rmean)"]^2)))
})
timed(function() {
  arms <- summary(survfit(Surv(time, event) ~ treated, d), times = 730)
  c(diff(arms$surv), sqrt(sum(arms$std.err^2)))
})
timed(function() cox.zph(coxph(Surv(time, event) ~ treated + age + strata(site), d))$table[1, c("chisq", "p")])
