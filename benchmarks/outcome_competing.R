# For outcome_competing.py. Prints the median CPU seconds, the log ratio and its standard error, for each model.
suppressMessages(library(cmprsk))
d <- read.csv(commandArgs(TRUE)[1])
x <- as.matrix(d[c("treated", "age", "marker")])
timed <- function(fit, repeats) {
  taken <- replicate(repeats, system.time(found <<- fit())[["user.self"]])
  cat(sprintf("%.12g", c(median(taken), found$coef[1], sqrt(found$var[1, 1]))), "\n")
}
timed(function() crr(d$time, d$status, x), 1)
timed(function() coxph(Surv(d$time, d$status == 1) ~ x), 15)
