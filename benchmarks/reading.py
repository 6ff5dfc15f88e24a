"""The memory for a long log, read and pooled, and how its time grows: python benchmarks/reading.py"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
from common import Cost, measure, target
from pyarrow import csv

ROWS = 5_000_000
# The clock starts after the imports, which would flatter the ratio.
TIMED = (
    "import sys, time; from resight import read; began = time.process_time(); "
    "read(sys.argv[1], windows=['01-01', '07-01']); print(time.process_time() - began)"
)


def write_log(path: Path, rows: int, *, times: bool) -> None:
    """Ten rows a bird over thirty years, in no order, which is the hardest to sort."""
    random = np.random.default_rng(1)
    bird = random.integers(rows // 10, size=rows)
    day = random.integers(25 * 365, size=rows // 10)[bird] + random.integers(5 * 365, size=rows)
    columns = {
        "ring": pa.array([f"Z{number:07d}" for number in range(rows // 10)]).take(bird),
        "date": np.datetime64("1990-01-01") + day.astype("timedelta64[D]"),
        "sex": pa.array(["F", "M"]).take(bird % 2),
        "site": pa.array([f"site{number}" for number in range(40)]).take(random.integers(40, size=rows)),
    }
    if times:
        columns["date"] = columns["date"] + random.integers(86_400, size=rows).astype("timedelta64[s]")
    csv.write_csv(pa.table(columns), path, csv.WriteOptions(quoting_style="none"))


def cost(rows: int, *, times: bool) -> Cost:
    """The median processor time of three runs, and that run's peak memory."""
    with tempfile.TemporaryDirectory() as folder:
        write_log(path := Path(folder, "log.csv"), rows, times=times)
        runs = [measure(sys.executable, "-c", TIMED, path) for _ in range(3)]
    return sorted(run._replace(seconds=float(run.output)) for run in runs)[1]


if __name__ == "__main__":
    for name, times in (("Dates", False), ("Dates with times to the second", True)):
        whole, tenth = cost(ROWS, times=times), cost(ROWS // 10, times=times)
        print(f"{name}: {whole.seconds:.2f} s; a tenth of the rows {tenth.seconds:.2f} s")
        target("Peak memory, MB", whole.megabytes, most=2000)
        target("Time for ten times the rows", whole.seconds / tenth.seconds, most=12)
