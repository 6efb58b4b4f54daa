"""Fits one forest with LightGBM, and prints its trees as JSON.

Usage: fit.py FOLDER SETTINGS

The folder has `features` (a byte for each feature of each row), and `targets` and `weights` (a float32 for each row).
"""

import json
import sys

import lightgbm
import numpy


def main(folder: str, settings: str) -> None:
    targets = numpy.fromfile(f"{folder}/targets", numpy.float32)
    weights = numpy.fromfile(f"{folder}/weights", numpy.float32)
    features = numpy.fromfile(f"{folder}/features", numpy.uint8).reshape(len(targets), -1)
    rows = lightgbm.Dataset(features.astype(numpy.float32), targets, weight=weights / weights.mean())
    fixed = {"objective": "cross_entropy", "boost_from_average": False, "deterministic": True, "force_col_wise": True}
    booster = lightgbm.train({**fixed, "verbosity": -1, "seed": 1, **json.loads(settings)}, rows)
    json.dump([tree["tree_structure"] for tree in booster.dump_model()["tree_info"]], sys.stdout)


if __name__ == "__main__":
    main(*sys.argv[1:])
