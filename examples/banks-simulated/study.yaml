# A template for a banking system. Put your own banks into data/banks.csv and your own history into data/economy.csv.
name: banks-simulated
description: 36 made-up banks in a simulated economy. Amounts are in millions.
frequency: quarterly

sources:
  economy: data/economy.csv

series:
  gdp_growth: economy["gdp_growth"]
  unemployment: economy["unemployment"]

macro: {variables: [gdp_growth, unemployment], lags: 1}

# The system's default rates. Each bank's follow them.
default_rate:
  preset: robust
  regressors: [gdp_growth, unemployment]
  segments:
    firms: {rate: 'economy["firms"] / 100'}
    mortgages: {rate: 'economy["mortgages"] / 100'}
    consumers: {rate: 'economy["consumers"] / 100'}

# Any number here may be a formula of the columns of the file of banks. All amounts need one unit.
portfolio:
  banks:
    path: data/banks.csv
    id: id
    name: name
    group: kind
    detail: ["0001"]                     # banks that get their own page in the report
  total_assets: total_assets
  capital: cet1
  rwa: rwa
  rwa_rule: constant
  minimum_ratio: 0.08
  balance_sheet: constant
  provisions: next_year
  allowance: allowance
  pre_provision_income:                  # per quarter; the file gives last year's
    baseline: operating_profit / 4
    recession: 0.8 * operating_profit / 4
    deep_recession: 0.6 * operating_profit / 4
  tax_rate: 0.25
  payout: 0.4
  buffer: 0.025
  horizon: 12                            # the last allowance looks at four more quarters
  # A bank's risk is its NPL ratio over the system's 3%, within bounds.
  segments:
    firms: {exposure: firms, lgd: 0.45, scale: "clip(npl_ratio / 3, 0.5, 2)"}
    mortgages: {exposure: mortgages, lgd: 0.2, scale: "clip(npl_ratio / 3, 0.5, 2)"}
    consumers: {exposure: consumers, lgd: 0.65, scale: "clip(npl_ratio / 3, 0.5, 2)"}
  concentration:
    exposures: [borrower_1, borrower_2, borrower_3, borrower_4, borrower_5]
    lgd: 0.45

scenarios:
  recession:
    description: Output falls for a year, and income is 20% lower.
    paths: {gdp_growth: [-1.0, -2.0, -1.5, -0.8, 0]}
  deep_recession:
    description: Output falls for two years, and income is 40% lower.
    paths: {gdp_growth: [-1.0, -2.0, -2.0, -1.5, -1.0, -0.7, -0.4, -0.1]}

simulation: {horizon: 16, draws: 10000}
