# Called by calendar_design.py. Prints a line for each design: its median seconds, then its answers.
suppressMessages(library(rpact))
source("_timing.R")

calendar <- function(...) {
  design <- getDesignGroupSequential(informationRates = c(0.4, 0.7, 1), alpha = 0.025, beta = 0.1, typeOfDesign = "asOF")
  found <- getSampleSizeSurvival(
    design, lambda2 = log(2) / 12, hazardRatio = 0.7, dropoutRate1 = 0.1, dropoutRate2 = 0.1, dropoutTime = 12, ...
  )
  c(found$maxNumberOfEvents, found$maxNumberOfSubjects, found$analysisTime)
}

timed(function() calendar(accrualTime = c(0, 24), followUpTime = 12))
timed(function() calendar(accrualTime = c(0, 6, 12), accrualIntensity = c(5, 10, 20), maxNumberOfSubjects = 600))
