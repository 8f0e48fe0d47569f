# tests/macro/test_arima.py
source("common.R")
series <- sample_of("arima")
season <- function(...) list(order = c(...), period = 4)

given_orders <- function(case, x, ..., future = NULL) {
  fit <- do.call(arima, list(x, ..., method = "ML", optim.control = list(reltol = 1e-14)))
  forecast <- predict(fit, 6, newxreg = future)
  show(sprintf("test_given_orders_match_r[%s]", case),
    estimates = coef(fit)[fit$mask], errors = std_errors(fit$var.coef), log_likelihood = fit$loglik,
    forecasts = forecast$pred[c(1, 2, 6)], spreads = forecast$se[c(1, 2, 6)]
  )
}
given_orders("ARMA", series$mixed, order = c(1, 0, 1))
given_orders("gaps", series$seasonal,
  order = c(1, 0, 3), seasonal = season(1, 0, 0), fixed = c(NA, 0, 0, NA, NA, NA)
)
given_orders("drift", series$drifting, order = c(0, 1, 1), seasonal = season(0, 0, 1), xreg = 1:160, future = 161:166)
given_orders("seasonal difference", series$drifting, order = c(1, 1, 0), seasonal = season(1, 1, 0))
# The dummy ends in 2020Q2, two quarters into the forecast.
dummy <- as.numeric(1:166 %in% 101:162)
given_orders("dummy", series$mixed, order = c(2, 0, 0), xreg = dummy[1:160], future = dummy[161:166])

show("test_a_root_on_the_unit_circle_matches_r_and_is_warned_about",
  forecasts = predict(arima(series$mixed[1:20], c(0, 0, 2), method = "ML", optim.control = list(reltol = 1e-14)), 3)$pred
)
