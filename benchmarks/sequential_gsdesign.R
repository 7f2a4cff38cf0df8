# Called by sequential.py. Prints the median seconds of a five-look spending design, then its answers.
suppressMessages(library(gsDesign))

design <- function() {
  found <- gsDesign(k = 5, test.type = 1, alpha = 0.025, beta = 0.1, sfu = sfLDOF)
  c(found$upper$bound, found$n.I[5])
}
answers <- design()
taken <- replicate(31, {
  start <- Sys.time()
  design()
  as.numeric(Sys.time() - start, units = "secs")
})
cat(format(c(median(taken), answers), digits = 12), "\n")
