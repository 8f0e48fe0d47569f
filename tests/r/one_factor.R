# test_static_fits.py and test_inference.py in tests/default_rate
source("common.R")
suppressMessages(library(lme4))

# The default optimiser stops about 1e-6 short of the maximum.
one_factor <- function(data, link = "probit", formula = cbind(d, n - d) ~ gdp + (1 | period)) {
  glmer(formula, data, binomial(link), glmerControl("bobyqa"), nAGQ = 25)
}
# With nAGQ above 1, lme4 leaves out the likelihood of the saturated model.
log_likelihood <- function(fit, data) logLik(fit) + with(data, sum(dbinom(d, n, d / n, log = TRUE)))

links <- c(counts = "probit", large = "probit", sparse = "probit", logit = "logit")
for (case in names(links)) {
  data <- sample_of(case)
  fit <- one_factor(data, links[[case]])
  show(sprintf("test_counts_match_glmer[%s]", case),
    slopes = fixef(fit), errors = std_errors(vcov(fit)), deviation = getME(fit, "theta"),
    log_likelihood = log_likelihood(fit, data)
  )
}

counts <- sample_of("counts")
fit <- glmer(cbind(d, n - d) ~ gdp + (1 | period), counts, binomial("probit"), glmerControl("bobyqa"), nAGQ = 25)
show("test_the_factor_is_minus_glmers_random_effect_and_the_interval_is_its_profile",
  effects = ranef(fit)$period[1:3, 1], interval = suppressMessages(confint(fit, "theta_"))
)
show("test_the_likelihood_ratio_test_and_pseudo_r2_follow_from_glmers_likelihoods",
  full = log_likelihood(fit, counts),
  bare = log_likelihood(one_factor(counts, formula = cbind(d, n - d) ~ (1 | period)), counts)
)

fit <- lm(qnorm(rate) ~ gdp, counts)
show("test_rates_match_lm_with_the_variance_of_maximum_likelihood",
  slopes = coef(fit), sigma = sigma(fit), errors = std_errors(vcov(fit)), log_likelihood = logLik(fit)
)
