# Rscript walk.R SOURCE CASE BUILD, where SOURCE is walk.cpp and CASE is a folder that against_tmb.py wrote.
# The last line printed is JSON. Its seconds are those of taping, the search and the standard errors.
suppressPackageStartupMessages(library(TMB))
paths <- as.list(setNames(normalizePath(commandArgs(trailingOnly = TRUE)), c("source", "case", "build")))

setwd(paths$build)
if (!file.exists(dynlib("walk"))) {
  file.copy(paths$source, "walk.cpp")
  compile("walk.cpp", flags = "-O2", framework = "TMBad")
}
dyn.load(dynlib("walk"))

setwd(paths$case)
fixes <- read.csv("tracks.csv")
operators <- sapply(c("mass", "stiffness", "at_fix", "d_dx", "d_dy"), simplify = FALSE, function(name) {
  as(Matrix::readMM(paste0(name, ".mtx")), "generalMatrix")
})
operators$mass <- Matrix::diag(operators$mass)
given <- c(operators, fixes[c("track", "time", "value")])
given[c("xy", "noise_sd", "whole")] <- list(as.matrix(fixes[c("x", "y")]), sqrt(0.1), 1L)

moves <- diff(given$xy)[diff(fixes$track) == 0, ] / sqrt(diff(fixes$time)[diff(fixes$track) == 0])
unknowns <- list(
  mean = mean(fixes$value), log_field_sd = 0, log_field_scale = log(20), alpha = 0,
  log_step_sd = log(sd(moves) * 0.8), log_behaviour_sd = log(0.1),
  field = numeric(length(operators$mass)), behaviour = numeric(nrow(fixes))
)

timing <- system.time({
  laplace <- MakeADFun(given, unknowns, random = c("field", "behaviour"), DLL = "walk", silent = TRUE)
  laplace <- normalize(laplace, "whole")
  optimum <- with(laplace, nlminb(par, fn, gr))
  errors <- sdreport(laplace)
})
stopifnot(optimum$convergence == 0, errors$pdHess)
cat(sprintf('{"seconds": %.3f, "nll": %.6f}\n', timing[["elapsed"]], optimum$objective))
