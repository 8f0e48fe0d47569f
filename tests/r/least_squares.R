# tests/estimation/test_least_squares.py and tests/portfolio_view/test_sector_equations.py
source("common.R")
suppressMessages({
  library(lmtest)
  library(sandwich)
})
sectors <- sample_of("sectors")
newey_west <- function(fit, lags) NeweyWest(fit, lag = lags, prewhite = FALSE, adjust = FALSE)
goodness <- function(fit) with(summary(fit), c(r.squared, adj.r.squared, sigma, logLik(fit), BIC(fit)))
breusch_godfrey <- function(fit, lags) with(bgtest(fit, order = lags), c(statistic, p.value))

fit <- lm(jobless ~ gdp + noise, sectors)
table <- coeftest(fit)
show("test_classical_fit_matches_r",
  estimates = table[, 1], errors = table[, 2], p_values = table[, 4],
  "R2, adjusted R2, sigma, log-likelihood, BIC" = goodness(fit)
)
for (lags in c(0, 3)) {
  show(sprintf("test_newey_west_errors_match_r[%d]", lags), errors = std_errors(newey_west(fit, lags)))
}
for (lags in c(1, 4)) {
  show(sprintf("test_breusch_godfrey_matches_r[%d]", lags), "statistic, p-value" = breusch_godfrey(fit, lags))
}

lagged <- function(values, lag = 1) c(rep(NA, lag), head(values, -lag))
y <- qlogis(sectors$firms)
transforms <- list(logit = y, logit_change = y - lagged(y), annual_log_growth = log(y / lagged(y, 4)))
for (name in names(transforms)) {
  z <- transforms[[name]]
  fit <- lm(z ~ lagged(z) + gdp, sectors)
  table <- coeftest(fit, newey_west(fit, 4))
  show(sprintf("test_each_transform_matches_r[%s]", name),
    estimates = table[, 1], errors = table[, 2], p_values = table[, 4],
    statistics = c(nobs(fit), goodness(fit), breusch_godfrey(fit, 4))
  )
}
