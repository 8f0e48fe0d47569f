name: us-banks
description: >-
  All US banks at the end of 2019, taken as one bank, in billions of dollars. Loans, losses, the allowance and the rates
  of equity and profit are from FRED. Total assets, RWA, regulatory capital, payouts, LGD, maturity and the mix of grades
  are assumptions, and income does not fall under stress.
frequency: quarterly
sample: {start: 1985Q3, end: 2019Q4}

# Paths are relative to this file. The README beside the data gives each series' origin and unit.
sources:
  npl: ../data/usnptl.csv
  losses: ../data/uslstl.csv
  reserves: ../data/usllrtl.csv
  capital: ../data/eqta.csv
  returns: ../data/usroa.csv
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
  # The accounts, in billions of dollars.
  loans: aggregate(credit["loans"], "last")
  performing_loans: loans * (1 - npl_ratio)
  allowance: loans * reserves["usllrtl"] / 100
  assets: loans / 0.56                                       # assumed share of loans
  equity: assets * capital["eqta"] / 100
  profit: assets * decumulate(returns["usroa"], "mean") / 400
  provisions: loans * loss_rate + diff(allowance)
  income_before_provisions: profit / (1 - 0.21) + provisions # at the tax rate since 2018

diagnostics:
  cointegration:
    credit_cycle: {series: [npl_ratio, unemployment], lags: 2}

macro:
  model: var
  variables: [gdp_growth, unemployment, real_bill_rate, term_spread, credit_growth]
  lags: 2

default_rate:
  preset: robust                                             # see docs/recommended-settings.md
  seasonal: true
  segments:
    all_loans:
      rate: implied_default_rate
      regressors: [unemployment, "diff(unemployment, 4)"]

portfolio_view:
  transform: logit_change
  own_lags: 4
  seasonal: true
  # One equation with safeguards. `preset: robust` in place of these four keys mixes it with two plainer ones.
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
  pd_floor: 0.0005
  cycle: all_loans
  dynamics: ar1

# Formulas are read at the end of the sample. Every plain number here is an assumption: see the README beside the data.
portfolio:
  capital: 0.80 * equity
  tier1_capital: 0.82 * equity
  total_capital: 0.92 * equity
  leverage_exposure: assets
  rwa: 0.70 * assets
  rwa_rule: constant
  rwa_floor: true                                            # defaults must not lower the rated book's RWA
  provisions: lifetime                                       # CECL, the US rule from 2020
  allowance: allowance
  pre_provision_income: rolling_mean(income_before_provisions, 4)
  tax_rate: 0.21
  fixed_distributions: 0.75 * rolling_mean(profit, 4)
  # The two segment engines cover `segments`. The migration engine covers the same loans as a `book`.
  segments:
    all_loans: {exposure: performing_loans, lgd: 0.45, maturity: 4, write_offs: loss_rate}
  risk_weights: basel3_standardised
  other_rwa: 0.70 * assets - 8982                            # what the book's own weights leave of `rwa`
  book:
    lgd: 0.45
    maturity: 4
    exposure: {AAA: 199, AA: 497, A: 1292, BBB: 2981, BB: 2981, B: 1688, CCC: 298}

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

simulation: {horizon: 12, draws: 40000, seed: 1}

backtest:
  origins: [1999Q4..2017Q4]
  horizon: 8
  draws: 1000
