# test_cycle_shifts.py, test_cycle_regression.py and test_grades.py in tests/migration
source("common.R")

average <- as.matrix(sample_of("average_matrix"))[3:4, ]
year <- rbind(c(0, 0.03, 0.78, 0.15, 0.04), c(0, 0.01, 0.06, 0.58, 0.35))
at_or_below <- round(t(apply(average, 1, function(row) rev(cumsum(rev(row))))), 12)
links <- list(probit = c(pnorm, qnorm), logit = c(plogis, qlogis))
for (name in names(links)) {
  squared_error <- function(shift) {
    moved <- links[[name]][[1]](links[[name]][[2]](at_or_below) + shift)
    sum((moved - cbind(moved[, -1], 0) - year)^2)
  }
  best <- optimize(squared_error, c(-1, 2), tol = 1e-12)
  show(sprintf("test_a_shift_matches_r[%s]", name), shift = best$minimum, error = best$objective)
}

cycle <- sample_of("cycle")
both <- lm(cbind(good, bad) ~ growth + spread, cycle)
bad <- lm(bad ~ growth + spread, cycle)
table <- coef(summary(bad))
show("test_the_regression_matches_r",
  estimates = table[, 1], errors = table[, 2], p_values = table[, 4],
  "sigma, adjusted R2, BIC" = c(sigma(bad), summary(bad)$adj.r.squared, BIC(bad)),
  covariance = vcov(both)["good:growth", "bad:growth"], correlation = cor(resid(both))[1, 2]
)
interval <- predict(lm(bad ~ growth, cycle), data.frame(growth = -6), interval = "prediction", level = 0.9)
show("test_parameter_uncertainty_gives_the_prediction_interval_of_r", quantiles = interval[, c("lwr", "fit", "upr")])

firms <- sample_of("scores")
bandwidth <- bw.nrd0(firms$score)
smoothed_quantile <- function(level) {
  uniroot(function(x) mean(pnorm(x, firms$score, bandwidth)) - level, c(-20, 20), tol = 1e-12)$root
}
show("test_smoothed_quantiles_match_r", bandwidth = bandwidth, quantiles = sapply(c(0.05, 0.95), smoothed_quantile))
table <- coef(summary(glm(default ~ score, binomial, firms, control = list(epsilon = 1e-14))))
show("test_calibration_matches_r", const = table[1, -3], score = table[2, -3])
