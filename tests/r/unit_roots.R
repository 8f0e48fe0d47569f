# tests/diagnostics/test_unit_roots.py
source("common.R")
library(urca)
walk <- sample_of("cointegrated")$b

show("test_adf_matches_urca",
  none = ur.df(walk, "none", lags = 4)@teststat[1],
  constant = ur.df(walk, "drift", lags = 4)@teststat[1],
  trend = ur.df(walk, "trend", lags = 4)@teststat[1]
)
show("test_kpss_matches_urca",
  constant = ur.kpss(walk, "mu", use.lag = 4)@teststat,
  trend = ur.kpss(walk, "tau", use.lag = 4)@teststat
)
