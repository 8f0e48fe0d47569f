"""Set a system's results against what happened, or against a supervisor's own, for docs/methods/validation.md.

python benchmarks/real_banks/compare.py failures RESULTS FILE     FILE has `cert` and `closing_date`, as the FDIC's list
python benchmarks/real_banks/compare.py losses RESULTS FILE       FILE has `id`, `fed_loan_losses` and `fed_loss_rate`
"""

import argparse
from pathlib import Path

import pandas as pd
from scipy.stats import mannwhitneyu


def against_failures(banks: pd.DataFrame, file: Path) -> None:
    failures = pd.read_csv(file, dtype=str, encoding="latin-1")
    in_crisis = pd.to_datetime(failures["closing_date"]).dt.year.between(2008, 2011)
    failed = banks.index.isin(failures.loc[in_crisis, "cert"])
    print(f"{in_crisis.sum()} failures in 2008-11, of which {failed.sum()} are among these banks")
    for column in ("opening_ratio", "lowest_ratio"):
        higher = mannwhitneyu(banks.loc[~failed, column], banks.loc[failed, column]).statistic
        print(f"AUC of {column}: {higher / failed.sum() / (~failed).sum():.3f}")
    below = banks["lowest_ratio"] < banks["minimum_ratio"]
    print(f"{banks['breach_probability'].sum():.0f} banks are expected in breach")
    print(f"{below.sum()} have a mean path below the minimum, of which {(below & failed).sum()} failed")


def against_losses(banks: pd.DataFrame, file: Path) -> None:
    theirs = pd.read_csv(file, dtype={"id": str}).set_index("id")
    print(f"The supervisor's losses: {theirs['fed_loan_losses'].sum():,.0f}")
    print(f"Rank correlation of loss rates: {banks['loss_rate'].corr(theirs['fed_loss_rate'], 'spearman'):.3f}")


if __name__ == "__main__":
    checks = {"failures": against_failures, "losses": against_losses}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("check", choices=checks)
    parser.add_argument("results", type=Path)
    parser.add_argument("file", type=Path)
    parser.add_argument("--scenario", default="stress")
    arguments = parser.parse_args()
    headline = pd.read_parquet(arguments.results / "banks/headline.parquet")
    rows = headline[headline["scenario"] == arguments.scenario].set_index("bank")
    system = rows.loc["system"]
    print(f"{len(rows) - 1:,} banks lose {system['loss']:,.0f}, or {system['loss_rate']:.2%} of these loans")
    checks[arguments.check](rows.drop("system"), arguments.file)
