# tests/macro/test_var.py, tests/macro/test_vecm.py and tests/diagnostics/test_cointegration.py
source("common.R")
library(urca)

lags <- embed(as.matrix(sample_of("stable_var")), 3)
fit <- summary(lm(lags[, 1] ~ lags[, 4:9]))
ljung_box <- Box.test(resid(fit), 8, "Ljung", fitdf = 2)
show("test_an_equation_matches_r",
  const = coef(fit)[1, -3], "lag(b, 2)" = coef(fit)[6, -3],
  "R2, adjusted R2, sigma, Ljung-Box p-value" = c(fit$r.squared, fit$adj.r.squared, fit$sigma, ljung_box$p.value)
)

# urca lists the highest rank first, hence rev().
x <- sample_of("cointegrated")
ecdets <- c(constant = "none", restricted_constant = "const", restricted_trend = "trend")
for (name in names(ecdets)) {
  johansen <- function(type, ...) ca.jo(x, type, ecdets[[name]], K = 3, ...)
  trace <- johansen("trace")
  show(sprintf("test_statistics_match_urca[%s]", name),
    trace = rev(trace@teststat), max_eigen = rev(johansen("eigen")@teststat)[1],
    # With an unrestricted constant Downturn uses another table: see docs/methods/diagnostics.md.
    critical = rev(trace@cval[, "5pct"])
  )
  vecm <- cajorls(johansen("trace", spec = "transitory"), r = 1)
  show(sprintf("test_vectors_and_loadings_match_urca[%s]", name),
    vector = vecm$beta, "loading, error" = coef(summary(vecm$rlm)[[1]])["ect1", 1:2]
  )
}
show("test_seasonal_dummies_match_urca", trace = rev(ca.jo(x, "trace", "const", K = 2, season = 4)@teststat))
