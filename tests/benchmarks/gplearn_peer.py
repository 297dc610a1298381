"""gplearn's side of the race. It runs in the peers' environment, which has no shakespec.

Usage: python gplearn_peer.py ROWS.npz SEED POPULATION GENERATIONS
"""

import json
import sys
import time

import gplearn
import numpy as np
from gplearn.genetic import SymbolicRegressor


def main(rows_file, seed, population, generations):
    rows = np.load(rows_file)
    regressor = SymbolicRegressor(
        population_size=int(population),
        generations=int(generations),
        function_set=("add", "sub", "mul", "div"),
        metric="rmse",
        random_state=int(seed),
    )
    wall, cpu = time.perf_counter(), time.process_time()
    regressor.fit(rows["train_x"], rows["train_y"])
    result = {"wall_s": time.perf_counter() - wall, "cpu_s": time.process_time() - cpu}
    errors = regressor.predict(rows["test_x"]) - rows["test_y"]
    result |= {"rmse": float(np.sqrt(np.mean(errors**2))), "nodes": regressor._program.length_}
    print(json.dumps(result | {"version": gplearn.__version__}))


if __name__ == "__main__":
    main(*sys.argv[1:])
