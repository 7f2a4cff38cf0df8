# Called by sequential.py. Prints a line for each piece of work: its median seconds, then its answers.
suppressMessages(library(rpact))
source("_timing.R")

design <- function(...) getDesignGroupSequential(kMax = 5, alpha = 0.025, beta = 0.1, typeOfDesign = "asOF", ...)
with_inflation <- function(found) c(found$criticalValues, getDesignCharacteristics(found)$inflationFactor)

timed(function() with_inflation(design()))
timed(function() with_inflation(design(typeBetaSpending = "bsOF", bindingFutility = TRUE)))
plain <- design()
timed(function() {
  found <- getPowerAndAverageSampleNumber(plain, theta = seq(0, 0.5, length.out = 1000), nMax = 100)
  c(found$overallReject, found$averageSampleNumber / 100)
})
