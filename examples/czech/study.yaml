# A published model, used without any data: equation 21 of P. Jakubík, "Macroeconomic Environment and Credit Risk".
# The table default_rate/sensitivity reproduces that paper's Table 2.
#
# To run scenarios through it, add a source with the three series below, a `macro` section and a `portfolio`;
# the example finland-simulated shows all three.
name: czech
description: >-
  Jakubík's model of the quarterly share of Czech loans that turn bad, from its published coefficients.
  Nothing is estimated here.
frequency: quarterly

default_rate:
  segments:
    czech_loans:
      coefficients:                     # Table 1; its dummy for past reclassifications is zero in projections
        const: -2.0731
        gdp_growth: -4.9947             # real, over four quarters, as a fraction
        lag(interest_rate, 4): 2.7839   # one-year PRIBOR
        lag(inflation, 2): -2.4364      # consumer prices, over four quarters
        rho: 0.01211
      sensitivity:
        gdp_growth: [-0.01, 0, 0.01, 0.02, 0.03, 0.04, 0.05, 0.06]
        lag(interest_rate, 4): [0.02, 0.03, 0.04, 0.05, 0.06, 0.08]
        lag(inflation, 2): [0.01, 0.02, 0.03, 0.04]
