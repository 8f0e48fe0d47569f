# Mixed-model fits of default counts: Rscript default_rate.R static|ar1|correlated COUNTS.csv
# The last line is JSON with the time of the fit and its answer.
arguments <- commandArgs(trailingOnly = TRUE)
model <- arguments[1]
counts <- read.csv(arguments[2])
counts <- transform(counts, period = factor(period), segment = factor(segment), book = 1)
regressors <- paste(grep("^x", names(counts), value = TRUE), collapse = " + ")
terms <- switch(model,
  static = sprintf("%s + (1 | period)", regressors),
  ar1 = sprintf("%s + ar1(0 + period | book)", regressors),
  correlated = sprintf("0 + segment + segment:(%s) + us(0 + segment | period)", regressors)
)
formula <- as.formula(paste("cbind(defaults, obligors - defaults) ~", terms))
suppressMessages(library(if (model == "static") "lme4" else "glmmTMB", character.only = TRUE))

start <- proc.time()[["elapsed"]]
fit <- if (model == "static") {
  glmer(formula, counts, binomial("probit"), nAGQ = 25)
} else {
  glmmTMB(formula, counts, binomial("probit"))
}
seconds <- proc.time()[["elapsed"]] - start

log_likelihood <- as.numeric(logLik(fit))
if (model == "static") {
  # With nAGQ above 1, lme4 measures the likelihood from that of the saturated model.
  log_likelihood <- log_likelihood + with(counts, sum(dbinom(defaults, obligors, defaults / obligors, log = TRUE)))
  slopes <- fixef(fit)
  deviations <- getME(fit, "theta")
} else {
  slopes <- fixef(fit)$cond
  deviations <- head(attr(VarCorr(fit)$cond[[1]], "stddev"), nlevels(counts$segment))
}
listed <- function(values) sprintf("[%s]", paste(sprintf("%.10g", values), collapse = ", "))
cat(sprintf(
  '{"seconds": %g, "answer": {"log_likelihood": %.10g, "slopes": %s, "deviations": %s}}\n',
  seconds, log_likelihood, listed(slopes), listed(deviations)
))
