"""A file of banks, turned into the portfolio's figures for each of them."""
