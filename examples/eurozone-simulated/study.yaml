# From firms' accounts to the CET1 ratio, after Cengic (2016). All data is simulated, by generate.py.
name: eurozone-simulated
description: >
  Rating migration of 5,000 simulated firms over 19 years, from their accounts to the capital ratios of an
  illustrative loan book. The firms and the economy are simulated; no figure describes the real euro area.
frequency: quarterly
sample: {start: 1990Q2, end: 2014Q4}

sources:
  simulated: data/simulated_macro.csv

series:
  gdp_growth: simulated["gdp_growth"]              # percent a quarter
  sales_growth: simulated["sales_growth"]
  unemployment: simulated["unemployment"]
  bond_yield: simulated["bond_yield"]
  prices: simulated["price_index"]
  inflation: 100 * log_growth(prices)
  stock_market: simulated["index_market_value"]    # million euro, like the accounts

macro:
  model: var
  variables: [gdp_growth, sales_growth, unemployment, bond_yield, inflation]
  lags: 1

migration:
  grades: [AAA, AA, A, BBB, BB, B, CCC]
  default: D
  firms:
    path: data/simulated_firms.csv.gz
    id: firm
    period: year
    defaults_next_period: defaults_next_year
    score: ohlson
    compare: [altman_rijken, chs]                  # the file has the inputs of all three scores
    columns: {funds_from_operations: net_income + depreciation}
    price_index: prices
    index_market_value: stock_market
    calibrate: true
  buckets:
    min_share: 0.05
    max_share: 0.35
    winsorise: [0.01, 0.99]
    thresholds: point_in_time                      # fixed thresholds, so a recession shows as downgrades
  gaps: neural_network
  estimator: cohort                                # reproduces the frequencies of yearly data
  groups: {good: [AAA, AA], medium: [A, BBB, BB], bad: [B, CCC]}
  search:                                          # a sign is the effect on downgrades
    candidates: {gdp_growth: "-", sales_growth: "-", unemployment: "+", bond_yield: any, inflation: any}
    exclusive: [[gdp_growth, sales_growth]]
    max_regressors: 2

portfolio:                                         # illustrative
  capital: 70
  tier1_capital: 78
  total_capital: 92
  income: 0.005                                    # before provisions, on performing exposure
  risk_weights: basel3_irb
  expected_loss_deduction: true                    # as IRB banks must
  rwa_floor: true
  provisions: ifrs9
  allowance: 6
  tax_rate: 0.3
  payout: 0.4
  buffer: 0.025
  book:
    stage2_downgrades: 2
    lgd: 0.40
    obligors: 500
    exposure: {AAA: 280, AA: 320, A: 160, BBB: 100, BB: 60, B: 50, CCC: 30}

scenarios:
  gdp_shock:
    shock: {gdp_growth: -5}
  recession:
    paths: {gdp_growth: [-1.0, -1.8, -2.0, -1.6, -1.4, -1.2, -1.0, -0.6, -0.2, 0.0]}

simulation: {horizon: 12, draws: 50000, seed: 1, parameter_uncertainty: true}

backtest: {origins: [2006Q4..2012Q4], horizon: 8}
