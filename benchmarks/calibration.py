"""Simulation-based calibration: python benchmarks/calibration.py [DATA_SETS] [DASK_ADDRESS]

Exits with 1 unless every model passes and the deliberately wrong likelihood fails.
"""

import sys

from resight.analyses.executors import executing
from tests.calibration import DESIGNS, LEVEL, calibrate

data_sets, sound = int(sys.argv[1]) if len(sys.argv) > 1 else 200, True
print(f"A model passes if both p-values are at least {LEVEL}.")
with executing(sys.argv[2] if len(sys.argv) > 2 else None):
    for design, copies in [*((name, 1) for name in DESIGNS), ("seasonal", 2)]:
        found = calibrate(design, data_sets, seed=2, copies=copies)
        sound &= found.passed == (copies == 1)
        print(
            f"{design}{', every bird counted twice' * (copies > 1)}: {found.data_sets} data sets, "
            f"{found.quantities} quantities, ranks p = {found.least_p:.2g}; lambda's coverage {found.coverage:.3f} "
            f"(p = {found.coverage_p:.2g}): {'passes' if found.passed else 'fails'}",
            flush=True,
        )
sys.exit(not sound)
