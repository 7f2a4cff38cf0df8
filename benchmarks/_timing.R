# Prints one line: the median seconds of a piece of work, then its answers.
timed <- function(work, repeats = 7) {
  answers <- work()
  taken <- replicate(repeats, {
    start <- Sys.time()
    work()
    as.numeric(Sys.time() - start, units = "secs")
  })
  cat(format(c(median(taken), answers), digits = 12), "\n")
}
