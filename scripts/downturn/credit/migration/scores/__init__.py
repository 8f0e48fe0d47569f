"""From firms' accounts to scores and PDs."""
