# Prints the seconds of CPU, the difference at the last visit and its standard error.
library(nlme)
visits <- read.csv(commandArgs(TRUE)[1])
visits$week <- factor(visits$visit)
taken <- system.time(
  fit <- gls(value ~ 0 + week + week:baseline + week:treated, visits,
             correlation = corSymm(form = ~ visit | id), weights = varIdent(form = ~ 1 | week))
)
last <- length(coef(fit))
cat(sprintf("%.10g", c(taken[["user.self"]], coef(fit)[last], sqrt(vcov(fit)[last, last]))))
