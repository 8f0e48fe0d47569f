# Every insured US bank under the economy of 2008-10, in thousands of dollars. docs/methods/validation.md names the data.
frequency: quarterly
sample: {start: 1991Q1, end: 2007Q4}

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
  stress: {continues: {history: data/historic_domestic.csv}}

simulation: {horizon: 9, draws: 2000}

portfolio:
  rwa_rule: constant
  balance_sheet: constant
  banks: {path: data/call_reports_2007.parquet, id: CERT, name: NAMEFULL, group: STALP, incomplete: skip}
  capital: RBCT1J                             # Tier 1
  rwa: (RBCT1J + RBCT2) / (RBCRWAJ / 100)     # from the total capital ratio
  minimum_ratio: 0.04
  pre_provision_income: (INTINC - EINTEXP + NONII - NONIX) / 4
  tax_rate: 0.35
  tax_credit: true
  # Each bank's losses are scaled by its non-current loans, against the system's 1.4%.
  segments:
    business: {exposure: LNCI, lgd: 1, scale: "clip(NCLNLS / (0.014 * LNLSGR + 1), 0.5, 2)"}
    cards: {exposure: LNCRCD, lgd: 1, scale: "clip(NCLNLS / (0.014 * LNLSGR + 1), 0.5, 2)"}
    consumer:
      model: cards
      exposure: LNCON - LNCRCD
      lgd: 1
      scale: 0.35 * clip(NCLNLS / (0.014 * LNLSGR + 1), 0.5, 2)
    property: {exposure: LNRECONS + LNRENRES + LNREMULT, lgd: 1, scale: "clip(NCLNLS / (0.014 * LNLSGR + 1), 0.5, 2)"}
    residential: {exposure: LNRERES, lgd: 1, scale: "clip(NCLNLS / (0.014 * LNLSGR + 1), 0.5, 2)"}
