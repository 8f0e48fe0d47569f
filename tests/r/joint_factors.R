# test_joint_fits.py, test_inference.py and test_default_simulation.py in tests/default_rate
source("common.R")
suppressMessages(library(glmmTMB))

mixed_model <- function(name, terms, link = "probit", without = NULL) {
  data <- subset(sample_of(name), !period %in% without)
  data <- transform(data, time = numFactor(period), period = factor(period), segment = factor(segment), group = 1)
  glmmTMB(reformulate(terms, "cbind(d, n - d)"), data, binomial(link))
}
correlations <- function(fit) {
  matrix <- attr(VarCorr(fit)$cond[[1]], "correlation")
  matrix[upper.tri(matrix)]
}
show_fit <- function(test, fit, ...) {
  deviations <- attr(VarCorr(fit)$cond[[1]], "stddev")[seq_len(length(fixef(fit)$cond) / 2)]
  show(test,
    slopes = fixef(fit)$cond, errors = std_errors(vcov(fit)$cond), deviations = deviations,
    log_likelihood = logLik(fit), ...
  )
}

ar1 <- "gdp + ar1(0 + period | group)"
fit <- mixed_model("persistent", ar1)
show_fit("test_an_ar1_factor_matches_glmmtmb", fit, phi = correlations(fit)[1], aic = AIC(fit), bic = BIC(fit))
fit <- mixed_model("persistent", "gdp + ou(0 + time | group)", without = 41:48)
show_fit("test_an_ar1_factor_decays_across_excluded_periods", fit, phi = correlations(fit)[1])
fit <- mixed_model("logit", ar1, "logit")
show_fit("test_an_ar1_factor_under_the_logistic_link_matches_glmmtmb", fit, phi = correlations(fit)[1])

slopes <- "0 + segment + segment:gdp"
fit <- mixed_model("correlated", c(slopes, "us(0 + segment | period)"))
show_fit("test_correlated_factors_match_glmmtmb", fit, correlations = correlations(fit), aic = AIC(fit), bic = BIC(fit))
fit <- mixed_model("common", c(slopes, "rr(0 + segment | period, d = 2)"))
show_fit("test_a_singular_correlation_matrix_matches_glmmtmbs_fit_of_rank_two", fit, correlations = correlations(fit))
show("test_a_joint_fit_has_its_own_row_and_says_when_it_is_singular", log_likelihood = logLik(fit))
fit <- mixed_model("common", c(slopes, "rr(0 + segment | period, d = 1)"))
show_fit("test_a_common_factor_matches_glmmtmb", fit, aic = AIC(fit))

rates <- sample_of("persistent")
fit <- arima(qnorm(rates$rate), c(1, 0, 0), xreg = rates$gdp, method = "ML", optim.control = list(reltol = 1e-14))
show("test_an_ar1_factor_for_rates_matches_arima",
  "phi, slopes" = coef(fit), errors = std_errors(fit$var.coef), variance = fit$sigma2, log_likelihood = fit$loglik
)
forecast <- predict(fit, 3, newxreg = c(-2, -1, 0))
show("test_an_ar1_projection_is_arimas_forecast", means = forecast$pred, errors = forecast$se)
