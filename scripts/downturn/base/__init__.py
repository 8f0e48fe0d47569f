"""Periods, time series, tables and their schemas, rating scales, number formats and workbooks."""
