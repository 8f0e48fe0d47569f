name: us-banks
description: >-
  Loan losses and non-performing loans of all US banks, from FRED, and S&P's average transition matrix.
  The portfolio and its capital are illustrative: they describe no real bank.
frequency: quarterly
sample: {start: 1985Q3, end: 2019Q4}

# Paths are relative to this file. The README beside the data gives each series' origin and unit.
sources:
  npl: ../data/usnptl.csv
  losses: ../data/uslstl.csv
  gdp: ../data/gdpc1.csv
  jobs: ../data/unrate.csv
  prices: ../data/cpiaucsl.csv
  bills: ../data/tb3ms.csv
  bonds: ../data/gs10.csv
  credit: ../data/loans.csv

series:
  npl_ratio: npl["usnptl"] / 100
  # Net losses are published in percent, year to date at an annual rate.
  loss_rate: decumulate(losses["uslstl"], "mean") / 400
  # The quarterly default rate that gives those losses at the portfolio's LGD.
  implied_default_rate: loss_rate / 0.45
  # Macro series are in percent; growth is at an annual rate.
  gdp_growth: 400 * log_growth(gdp["gdpc1"])
  unemployment: aggregate(jobs["unrate"], "mean")
  unemployment_change: diff(unemployment)
  inflation: 100 * growth(aggregate(prices["cpiaucsl"], "mean"), 4)
  bill_rate: aggregate(bills["tb3ms"], "mean")
  real_bill_rate: 100 * real_rate(bill_rate / 100, inflation / 100)
  term_spread: aggregate(bonds["gs10"], "mean") - bill_rate
  credit_growth: 400 * log_growth(aggregate(credit["loans"], "mean"))

diagnostics:
  cointegration:
    credit_cycle: {series: [npl_ratio, unemployment], lags: 2}

macro:
  model: var
  variables: [gdp_growth, unemployment, real_bill_rate, term_spread, credit_growth]
  lags: 2

default_rate:
  seasonal: true
  dynamics: ar1
  segments:
    all_loans:
      rate: implied_default_rate
      regressors: [unemployment, "diff(unemployment, 4)"]

portfolio_view:
  transform: logit_change
  own_lags: 4
  seasonal: true
  # With parameter_uncertainty below, these four are the recommended settings: see docs/recommended-settings.md.
  macro_correlation: false
  shrinkage: true
  error_correction: true
  calibration_horizon: 8
  segments:
    all_loans: {rate: npl_ratio, regressors: [unemployment_change, gdp_growth]}

migration:
  grades: [AAA, AA, A, BBB, BB, B, CCC]
  default: D
  matrix: ../data/sp_average_matrix.csv
  cycle: all_loans
  dynamics: ar1

# Illustrative. The two segment engines cover `segments`; the migration engine covers `book`.
portfolio:
  capital: 110
  rwa: 900
  segments:
    all_loans: {exposure: 1000, lgd: 0.45}
  risk_weights: basel3_standardised
  book:
    lgd: 0.45
    obligors: 2000
    exposure: {AAA: 20, AA: 50, A: 130, BBB: 300, BB: 300, B: 170, CCC: 30}

scenarios:
  recession:
    description: Output and unemployment move much as they did in 2008-10.
    paths:
      gdp_growth: [-1.5, 2, -2, -9, -4.5, -0.5, 1.5, 4]
      unemployment: [3.8, 4.1, 4.8, 5.7, 7.1, 8.1, 8.4, 8.7, 8.6, 8.4, 8.3, 8.3]
  gdp_shock:
    description: Growth is four standard deviations below its forecast for one quarter.
    shock: {gdp_growth: -4}
  crisis_2008:
    description: Every macro surprise from 2008 on happens again.
    replay: 2008Q1

simulation: {horizon: 12, draws: 40000, seed: 1, parameter_uncertainty: true}

backtest:
  origins: [1999Q4..2017Q4]
  horizon: 8
  draws: 1000
