"""The works that a report may cite, by the keys that its methods use."""

REFERENCES = {
    "Box 1980": (
        "Box GEP. Sampling and Bayes' inference in scientific modelling and robustness. J R Stat Soc A "
        "1980;143:383–430."
    ),
    "Fine 1999": (
        "Fine JP, Gray RJ. A proportional hazards model for the subdistribution of a competing risk. J Am Stat Assoc "
        "1999;94:496–509."
    ),
    "Cox 1972": "Cox DR. Regression models and life-tables. J R Stat Soc B 1972;34:187–220.",
    "Berry 1988": (
        "Berry DA, Ho CH. One-sided sequential stopping boundaries for clinical trials: a decision-theoretic "
        "approach. Biometrics 1988;44:219–27."
    ),
    "Cressie 1992": (
        "Cressie N, Biele J. A sample-size optimal Bayesian procedure for sequential pharmaceutical trials. "
        "Technical report 451, Department of Statistics, Stanford University, 1992."
    ),
    "Dimairo 2020": (
        "Dimairo M, Pallmann P, Wason J, and others. The Adaptive designs CONSORT Extension (ACE) statement. "
        "BMJ 2020;369:m115."
    ),
    "Satterthwaite 1946": (
        "Satterthwaite FE. An approximate distribution of estimates of variance components. Biometrics Bull "
        "1946;2:110–4."
    ),
    "Sung 2005": (
        "Sung L, Hayden J, Greenberg ML, Koren G, Feldman BM, Tomlinson GA. Seven items were identified for inclusion "
        "when reporting a Bayesian analysis of a clinical study. J Clin Epidemiol 2005;58:261–8."
    ),
    "Dunnett 1955": (
        "Dunnett CW. A multiple comparison procedure for comparing several treatments with a control. J Am Stat Assoc "
        "1955;50:1096–121."
    ),
    "Holm 1979": "Holm S. A simple sequentially rejective multiple test procedure. Scand J Stat 1979;6:65–70.",
    "Magirr 2012": (
        "Magirr D, Jaki T, Whitehead J. A generalized Dunnett test for multi-arm multi-stage clinical studies with "
        "treatment selection. Biometrika 2012;99:494–501."
    ),
    "Maurer 2013": (
        "Maurer W, Bretz F. Multiple testing in group sequential trials using graphical approaches. Stat Biopharm Res "
        "2013;5:311–20."
    ),
    "Emerson 2007": (
        "Emerson SS, Kittelson JM, Gillen DL. Bayesian evaluation of group sequential clinical trial designs. "
        "Stat Med 2007;26:1431–49."
    ),
    "Farrington 1990": (
        "Farrington CP, Manning G. Test statistics and sample size formulae for comparative binomial trials with null "
        "hypothesis of non-zero risk difference or non-unity relative risk. Stat Med 1990;9:1447–54."
    ),
    "Schoenfeld 1983": (
        "Schoenfeld DA. Sample-size formula for the proportional-hazards regression model. Biometrics 1983;39:499–503."
    ),
    "A'Hern 2001": "A'Hern RP. Sample size tables for exact single-stage phase II designs. Stat Med 2001;20:859–66.",
    "Greenhouse 1995": (
        "Greenhouse JB, Wasserman L. Robust Bayesian methods for monitoring clinical trials. Stat Med 1995;14:1379–91."
    ),
    "Sargent 1996": (
        "Sargent DJ, Carlin BP. Robust Bayesian design and analysis of clinical trials via prior partitioning. "
        "In: Bayesian Robustness. Institute of Mathematical Statistics, 1996."
    ),
    "Jennison 2000": (
        "Jennison C, Turnbull BW. Group Sequential Methods with Applications to Clinical Trials. Chapman & "
        "Hall/CRC, 2000."
    ),
    "Kaplan 1958": (
        "Kaplan EL, Meier P. Nonparametric estimation from incomplete observations. J Am Stat Assoc 1958;53:457–81."
    ),
    "Kittelson 1999": (
        "Kittelson JM, Emerson SS. A unifying family of group sequential test designs. Biometrics 1999;55:874–82."
    ),
    "Lan 1983": "Lan KKG, DeMets DL. Discrete sequential boundaries for clinical trials. Biometrika 1983;70:659–63.",
    "McCullagh 1980": "McCullagh P. Regression models for ordinal data. J R Stat Soc B 1980;42:109–42.",
    "Whitehead 1993": "Whitehead J. Sample size calculations for ordered categorical data. Stat Med 1993;12:2257–71.",
    "Lin 2000": (
        "Lin DY, Wei LJ, Yang I, Ying Z. Semiparametric regression for the mean and rate functions of recurrent "
        "events. J R Stat Soc B 2000;62:711–30."
    ),
    "Venables 2002": "Venables WN, Ripley BD. Modern Applied Statistics with S, 4th edition. Springer, 2002.",
    "Miettinen 1985": "Miettinen O, Nurminen M. Comparative analysis of two rates. Stat Med 1985;4:213–26.",
    "Saville 2014": (
        "Saville BR, Connor JT, Ayers GD, Alvarez J. The utility of Bayesian predictive probabilities for "
        "interim monitoring of clinical trials. Clin Trials 2014;11:485–93."
    ),
    "Spiegelhalter 1994": (
        "Spiegelhalter DJ, Freedman LS, Parmar MKB. Bayesian approaches to randomized trials. J R Stat Soc A "
        "1994;157:357–416."
    ),
}
