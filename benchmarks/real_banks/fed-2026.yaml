# The banks of the Federal Reserve's 2026 test, in billions of dollars. docs/methods/validation.md names the data.
frequency: quarterly
sample: {start: 1991Q1, end: 2025Q4, exclude: [2020Q1..2022Q2]}

sources:
  history: data/historic_domestic.csv
  charge_offs: data/charge_off_rates.csv      # quarter, business, cards, property, residential; percent a year

series:
  jobless: history["Unemployment rate"]
  homes: 100 * log_growth(history["House Price Index (Level)"])
  offices: 100 * log_growth(history["Commercial Real Estate Price Index (Level)"])

macro: {variables: [jobless, homes, offices], lags: 2}

# Charge-offs are losses already, so every LGD is 1. Those on real estate dip below zero, and need a floor.
default_rate:
  dynamics: ar1
  segments:
    business:
      rate: charge_offs["business"] / 400
      regressors: [jobless, "diff(jobless, 4)"]
    cards:
      rate: charge_offs["cards"] / 400
      regressors: [jobless, "diff(jobless, 4)"]
    property:
      rate: clip(charge_offs["property"], 0.02) / 400
      regressors: [jobless, "rolling_mean(offices, 4)"]
    residential:
      rate: clip(charge_offs["residential"], 0.02) / 400
      regressors: [jobless, "rolling_mean(homes, 4)"]

scenarios:
  stress: {continues: {history: data/severely_adverse_domestic.csv}}

simulation: {horizon: 9, draws: 2000}

portfolio:
  rwa_rule: constant
  balance_sheet: constant
  banks: {path: data/banks_2026.csv, name: name}
  capital: rwa * cet1_ratio / 100
  rwa: rwa
  pre_provision_income: fed_revenue / 9       # the Federal Reserve's own projections, as are the other losses
  other_losses: [fed_other_losses, 0, 0, 0, 0, 0, 0, 0, 0]
  segments:
    business: {exposure: business, lgd: 1}
    cards: {exposure: cards, lgd: 1}
    consumer: {model: cards, exposure: consumer, lgd: 1, scale: 0.35}
    other: {model: business, exposure: other, lgd: 1, scale: 0.4}
    property: {exposure: property, lgd: 1}
    residential: {exposure: first_liens + junior_liens, lgd: 1}
