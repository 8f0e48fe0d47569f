# tests/diagnostics/test_equation_review.py
source("common.R")
suppressMessages({
  library(lmtest)
  library(strucchange)
})
d <- sample_of("review")
back <- function(x, k = 1) c(rep(NA, k), head(x, -k))

report <- function(owner, formula, data) {
  data <- na.omit(model.frame(formula, data))
  names(data) <- c("y", paste0("x", seq_len(ncol(data) - 1)))
  m <- lm(y ~ ., data)
  e <- residuals(m)
  n <- length(e)
  jb <- n / 6 * (mean(e^3)^2 / mean(e^2)^3 + (mean(e^4) / mean(e^2)^2 - 3)^2 / 4)
  squares <- embed(e^2, 5)
  arch <- nrow(squares) * summary(lm(squares[, 1] ~ squares[, -1]))$r.squared
  both <- function(test) unname(c(test$statistic, test$p.value))
  chow <- Fstats(y ~ ., data = data)
  tests <- rbind(
    jarque_bera = c(jb, pchisq(jb, 2, lower.tail = FALSE)),
    breusch_pagan = both(bptest(m)),
    arch = c(arch, pchisq(arch, 4, lower.tail = FALSE)),
    reset = both(resettest(m)),
    durbin_watson = both(dwtest(m, exact = TRUE, iterations = 100)),
    breusch_godfrey = both(bgtest(m, order = 4)),
    cusum = both(sctest(efp(y ~ ., data = data, type = "OLS-CUSUM"))),
    sup_f = both(sctest(chow))
  )
  top <- which.max(cooks.distance(m))
  show(sprintf("test_the_tests_match_r[%s]", owner),
    statistics = tests[, 1], p_values = tests[, 2],
    periods = d$period[as.integer(rownames(data)[c(chow$breakpoint + 1, top)])],
    influence = c(hatvalues(m)[top], cooks.distance(m)[top], rstudent(m)[top]), vif = diag(solve(cor(data[-1])))
  )
  invisible(m)
}

report("default_rate", qnorm(rate) ~ growth + spread, d)
report("macro", growth ~ back(growth) + back(spread) + back(growth, 2) + back(spread, 2), d)
m <- report("portfolio_view", qlogis(npl) ~ back(qlogis(npl)) + growth + back(growth) + spread, d)
b <- coef(m)
multiplier <- (b[3] + b[4]) / (1 - b[2])
gradient <- c(0, multiplier, 1, 1, 0) / (1 - b[2])
show("test_multipliers_and_granger_tests_of_the_segments_match_r",
  "multiplier, error" = c(multiplier, sqrt(gradient %*% vcov(m) %*% gradient)),
  "Granger statistic, p-value" = grangertest(qnorm(rate) ~ growth, order = 4, data = d)[2, 3:4]
)
