"""A long log, read and pooled, against pandas.read_csv: python benchmarks/reading.py"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
from common import Cost, measure, target
from pyarrow import csv

ROWS = 5_000_000
# The clock starts after the imports, which would flatter both ratios.
TIMED = "import sys, time; {}; began = time.perf_counter(); {}; print(time.perf_counter() - began)"
PANDAS = TIMED.format("import pandas", "pandas.read_csv(sys.argv[1])")
RESIGHT = TIMED.format("from resight import read", "read(sys.argv[1], windows=['01-01', '07-01'])")


def write_log(path: Path, rows: int, *, times: bool = False) -> None:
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


def timed(code: str, path: Path) -> Cost:
    runs = [measure(sys.executable, "-c", code, path) for _ in range(3)]
    return sorted(run._replace(seconds=float(run.output)) for run in runs)[1]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        long, short = Path(folder, "long.csv"), Path(folder, "short.csv")
        write_log(long, ROWS)
        write_log(short, ROWS // 10)
        plain, ours, tenth = timed(PANDAS, long), timed(RESIGHT, long), timed(RESIGHT, short)
        long.write_bytes(long.read_bytes().replace(b"\n", b"\r\n"))
        harder = {"Windows line ends": (timed(PANDAS, long), timed(RESIGHT, long))}
        write_log(long, ROWS, times=True)
        harder["times to the second"] = timed(PANDAS, long), timed(RESIGHT, long)
    print(
        f"pandas {plain.seconds:.2f} s; resight {ours.seconds:.2f} s; a tenth of the rows {tenth.seconds:.2f} s"
    )
    target("Time against pandas.read_csv", ours.seconds / plain.seconds, most=5)
    target("Peak memory, MB", ours.megabytes, most=2000)
    target("Time for ten times the rows", ours.seconds / tenth.seconds, most=12)
    for name, (plain, ours) in harder.items():
        ratio = ours.seconds / plain.seconds
        print(f"With {name}: {ours.seconds:.2f} s, {ratio:.1f} times pandas; {ours.megabytes:,.0f} MB")
