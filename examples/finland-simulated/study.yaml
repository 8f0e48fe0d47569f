# The design of P. Jakubík, "Credit Risk and the Finnish Economy", on simulated data.
# generate.py draws the data from that paper's estimates. The portfolio is illustrative.
# `direct_rate` is the paper's VAR of the default rate, and vecm.yaml beside this file is its VECM.
name: finland-simulated
description: >-
  Simulated monthly bankruptcies in five sectors, drawn from Jakubík's estimates for Finland.
  The macro series are simulated too, and the portfolio is illustrative.
frequency: monthly
sample: {start: 1988-01, end: 2003-12}

sources:
  bankruptcies: data/simulated_bankruptcies.csv   # monthly
  firms: data/simulated_firms.csv                 # yearly
  accounts: data/simulated_gdp.csv                # quarterly
  markets: data/simulated_markets.csv             # monthly

series:                                           # the paper's regressors are in percent
  gdp: disaggregate(accounts["gdp"], "sum")
  gdp_gap: 100 * hp_gap(gdp, 129600)
  interest: 100 * real_rate(markets["interest_12m"] / 100, growth(markets["cpi"], 12))
  exchange_rate: markets["dollars_per_euro"]
  new_law: dummy("1993-01..")
  all_bankruptcies: >-
    bankruptcies["agriculture"] + bankruptcies["manufacturing"] + bankruptcies["construction"]
    + bankruptcies["trade"] + bankruptcies["transport"]
  all_firms: firms["agriculture"] + firms["manufacturing"] + firms["construction"] + firms["trade"] + firms["transport"]
  overall_rate: all_bankruptcies / lag(interpolate(all_firms), 1)
  log_overall_rate: log(overall_rate)             # so that no draw of the rate is negative

macro:
  model: var
  variables: [gdp_gap, interest, exchange_rate, log_overall_rate]
  lags: 2
  dummies: [new_law]

default_rate:
  preset: robust                                  # the paper's static model is one of its specifications
  regressors: [gdp_gap, interest, "lag(exchange_rate, 4)", new_law]
  specifications:                                 # for comparison only, like the paper's Tables 4 and 7
    constant_only: {regressors: []}
    since_1993: {regressors: [gdp_gap, interest, "lag(exchange_rate, 4)"], sample: {start: 1993-01}}
  sensitivity:
    gdp_gap: [-6, -4, -2, 0, 2]
    interest: [2, 4, 6, 8]
  annualise: compound
  factors: correlated                             # the paper fits each sector alone: remove this line for that
  segments:
    agriculture: {defaults: 'bankruptcies["agriculture"]', obligors: 'lag(interpolate(firms["agriculture"]), 1)'}
    manufacturing: {defaults: 'bankruptcies["manufacturing"]', obligors: 'lag(interpolate(firms["manufacturing"]), 1)'}
    construction: {defaults: 'bankruptcies["construction"]', obligors: 'lag(interpolate(firms["construction"]), 1)'}
    trade: {defaults: 'bankruptcies["trade"]', obligors: 'lag(interpolate(firms["trade"]), 1)'}
    transport: {defaults: 'bankruptcies["transport"]', obligors: 'lag(interpolate(firms["transport"]), 1)'}

# Each sector is its usual multiple of the VAR's rate. That leaves out the sectors' own noise, as the back-test shows.
direct_rate:
  segments:
    agriculture: {rate: 0.37 * overall_rate, observed: 'bankruptcies["agriculture"] / lag(interpolate(firms["agriculture"]), 1)'}
    manufacturing: {rate: 1.30 * overall_rate, observed: 'bankruptcies["manufacturing"] / lag(interpolate(firms["manufacturing"]), 1)'}
    construction: {rate: 1.20 * overall_rate, observed: 'bankruptcies["construction"] / lag(interpolate(firms["construction"]), 1)'}
    trade: {rate: 1.06 * overall_rate, observed: 'bankruptcies["trade"] / lag(interpolate(firms["trade"]), 1)'}
    transport: {rate: 0.51 * overall_rate, observed: 'bankruptcies["transport"] / lag(interpolate(firms["transport"]), 1)'}

portfolio:
  capital: 100
  rwa: 900
  rwa_rule: constant
  income: 0.008
  segments:
    agriculture: {exposure: 60, lgd: 0.35, obligors: 400}
    manufacturing: {exposure: 350, lgd: 0.45}
    construction: {exposure: 190, lgd: 0.45, lgd_model: frye_jacobs}
    trade: {exposure: 280, lgd: 0.45}
    transport: {exposure: 120, lgd: 0.40}

scenarios:
  slump:
    description: Output falls to 5% below its trend within a year, and is still there a year later.
    paths:
      gdp_gap: {2004-01: null, 2004-12: -5, 2005-12: -5}   # the months between are drawn
  rate_shock:
    description: The real interest rate jumps by five standard deviations of its monthly surprises.
    shock: {interest: 5}

simulation: {horizon: 24, draws: 20000, seed: 1}

backtest: {origins: [1998-12, 1999-12, 2000-12, 2001-12, 2002-12], horizon: 12}
