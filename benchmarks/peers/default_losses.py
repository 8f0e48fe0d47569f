"""Default losses by creditriskengine, for the book in an .npz file."""

import json
import sys
import time

import numpy as np
from creditriskengine.portfolio.copula import simulate_single_factor

book = np.load(sys.argv[1])
arguments = book["pd"], book["lgd"], book["exposure"], float(book["rho"]), int(book["draws"])
start = time.perf_counter()
losses = simulate_single_factor(*arguments, seed=1, antithetic=False)
print(json.dumps({"seconds": time.perf_counter() - start, "answer": losses.tolist()}))
