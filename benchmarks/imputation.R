# Prints the median seconds of CPU for one fit, and the estimate at random without each of the first patients.
suppressMessages(library(mmrm))
visits <- read.csv(commandArgs(TRUE)[1])
visits$week <- factor(visits$visit)
visits$patient <- factor(visits$id)
taken <- estimates <- c()
for (left_out in 0:2) {
  rest <- droplevels(visits[visits$id != left_out, ])
  taken <- c(taken, system.time(
    fit <- mmrm(value ~ 0 + week + week:baseline + week:treated + us(week | patient), rest)
  )[["user.self"]])
  means <- matrix(model.matrix(~ 0 + week + week:baseline + week:treated, rest) %*% coef(fit), ncol = 6, byrow = TRUE)
  values <- matrix(rest$value, ncol = 6, byrow = TRUE)
  between <- VarCorr(fit)
  last <- rest[rest$visit == 6, ]
  for (row in which(is.na(last$value))) {
    seen <- !is.na(values[row, ])
    gaps <- (values[row, ] - means[row, ])[seen]
    last$value[row] <- means[row, 6] + if (any(seen)) between[6, seen] %*% solve(between[seen, seen], gaps) else 0
  }
  estimates <- c(estimates, coef(lm(value ~ treated + baseline, last))[["treated"]])
}
cat(sprintf("%.10g", c(median(taken), estimates)))
