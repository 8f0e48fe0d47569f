# The VECM of P. Jakubík, "Credit Risk and the Finnish Economy", on the simulated data of study.yaml.
# The default rate is one of the macro model's variables, and `direct_rate` turns its paths into losses.
name: finland-simulated-vecm
description: >-
  The default rate of all firms in a VECM with output and the real interest rate.
  All data is simulated, and the portfolio is illustrative.
frequency: monthly
sample: {start: 1988-01, end: 2003-12}

sources:
  bankruptcies: data/simulated_bankruptcies.csv
  firms: data/simulated_firms.csv
  accounts: data/simulated_gdp.csv
  markets: data/simulated_markets.csv

series:
  gdp_gap: 100 * hp_gap(disaggregate(accounts["gdp"], "sum"), 129600)
  interest: 100 * real_rate(markets["interest_12m"] / 100, growth(markets["cpi"], 12))
  all_bankruptcies: >-
    bankruptcies["agriculture"] + bankruptcies["manufacturing"] + bankruptcies["construction"]
    + bankruptcies["trade"] + bankruptcies["transport"]
  all_firms: firms["agriculture"] + firms["manufacturing"] + firms["construction"] + firms["trade"] + firms["transport"]
  overall_rate: all_bankruptcies / lag(interpolate(all_firms), 1)
  log_overall_rate: log(overall_rate)

# The simulated series are persistent but stationary, so a rank of 1 lets them drift. The trace test is weak on such
# data, and the run says that it disagrees. A step dummy is left out: in a VECM it would add a trend.
macro:
  model: vecm
  variables: [log_overall_rate, gdp_gap, interest]
  lags: 4
  rank: 2
  deterministic: restricted_constant
  specifications:                                 # side by side in macro/comparison, like the paper's Tables 1-3
    levels: {model: var}
    one_relation: {rank: 1}
    without_interest: {variables: [log_overall_rate, gdp_gap], rank: 1}

direct_rate:
  segments:
    firms: {rate: overall_rate}

portfolio:
  capital: 100
  rwa: 900
  rwa_rule: constant
  income: 0.008
  segments:
    firms: {exposure: 1000, lgd: 0.45}

scenarios:
  slump:
    description: Output falls 3% below the baseline within a year, and is still there a year later.
    deviations:
      gdp_gap: {2004-01: null, 2004-12: -3, 2005-12: -3}

simulation: {horizon: 24, draws: 20000, seed: 1, parameter_uncertainty: true}

backtest: {origins: [1998-12, 1999-12, 2000-12, 2001-12, 2002-12], horizon: 12}
