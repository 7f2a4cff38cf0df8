# Called by sequential.py. Prints the median seconds of a five-look spending design, then its answers.
suppressMessages(library(gsDesign))
source("_timing.R")

design <- function() {
  found <- gsDesign(k = 5, test.type = 1, alpha = 0.025, beta = 0.1, sfu = sfLDOF)
  c(found$upper$bound, found$n.I[5])
}
timed(design, repeats = 31)
