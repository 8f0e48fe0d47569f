"""Prints the numbers that the tests quote from R. Run it with `make r-references`."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import simulated_cycle
import simulated_macro
import simulated_review
import simulated_sectors
from default_rate.test_static_fits import GLMER
from macro.test_arima import DRIFTING, MIXED, SEASONAL
from migration.test_grades import scores_and_defaults
from simulated_defaults import simulate

HERE = Path(__file__).resolve().parent
SUBJECTS = sorted(script.stem for script in HERE.glob("*.R") if script.stem != "common")


def stacked(sample):
    """A row for each segment and period."""
    segments, periods = np.indices(sample.defaults.shape)
    columns = {"segment": segments + 1, "period": periods + 1, "gdp": sample.gdp[periods]}
    columns |= {"d": sample.defaults, "n": sample.obligors, "rate": sample.probabilities}
    return {name: values.ravel() for name, values in columns.items()}


def samples():
    """The columns of each CSV file, by the name that the R scripts ask for."""
    scores, defaults = scores_and_defaults()
    good, bad = simulated_cycle.true_shifts().T
    yearly = {name: values.reshape(-1, 4).mean(axis=1) for name, values in simulated_cycle.economy().items()}
    rho = [0.02, 0.04, 0.01]
    return {
        "sectors": simulated_sectors.simulated_series(),
        "review": simulated_review.frame(),
        "stable_var": simulated_macro.stable_var(),
        "cointegrated": simulated_macro.cointegrated(),
        "arima": {"mixed": MIXED, "seasonal": SEASONAL, "drifting": DRIFTING},
        **{case: stacked(sample) for case, (sample, *_) in GLMER.items()},
        "persistent": stacked(simulate(5, periods=100, phi=0.7)),
        "correlated": stacked(simulate(6, rho=rho, correlation=0.5)),
        "common": stacked(simulate(7, obligors=1000, rho=rho, correlation=1)),
        "average_matrix": dict(zip(simulated_cycle.STATES, simulated_cycle.AVERAGE.T, strict=True)),
        "cycle": {"good": good, "bad": bad, **yearly},
        "scores": {"score": scores, "default": defaults},
    }


def main(subjects):
    if not shutil.which("Rscript"):
        sys.exit(f"Rscript is not on the PATH. Install R as {HERE / 'README.md'} says.")
    if unknown := set(subjects) - set(SUBJECTS):
        sys.exit(f"There is no script for {', '.join(sorted(unknown))}. Choose from {', '.join(SUBJECTS)}.")
    failed = []
    with tempfile.TemporaryDirectory() as folder:
        for name, columns in samples().items():
            pd.DataFrame(columns).to_csv(Path(folder) / f"{name}.csv", index=False)
        for subject in subjects:
            print(f"\n# {subject}.R", flush=True)
            if subprocess.run(["Rscript", f"{subject}.R", folder], cwd=HERE, check=False).returncode:
                failed.append(subject)
    if failed:
        sys.exit(f"R stopped with an error in {', '.join(failed)}. {HERE / 'README.md'} lists the packages it needs.")


if __name__ == "__main__":
    main(sys.argv[1:] or SUBJECTS)
