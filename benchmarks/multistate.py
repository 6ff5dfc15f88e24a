"""The geese beside a plain PyMC forward algorithm, and the paracas study beside one knot fit.

The geese are read from ../shared/data, or from the file named on the command line.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import tomli_w
from common import DATA, HERE, knot_study, measure, run_command, target, warm
from knots import CORES, disagreement, efficiency

import resight

RUNS = 5
geese = resight.read(sys.argv[1] if len(sys.argv) > 1 else HERE.parents[1] / "shared/data/geese/geese.inp")
model = resight.Model(geese, "~ state", "~ state", kind="multistate")
predictor = model.engine.predictor
rows = predictor.matrix.toarray()
rows = rows[rows.any(axis=1)]
fits = [model.fit(seed=seed, cores=CORES, progress=False) for seed in range(RUNS)]
draws = [fit.engine.theta @ rows.T for fit in fits]
ours = efficiency(draws, [fit.summary()["sampling_seconds"] for fit in fits])

with tempfile.TemporaryDirectory() as name:
    folder, root = Path(name), rows @ predictor.prior_root
    precision = np.linalg.inv(root @ root.T)
    np.savez(
        folder / "in.npz", cells=geese.engine.cells(), count=geese.engine.records.count, precision=precision
    )
    measure(sys.executable, HERE / "plain_multistate.py", folder / "in.npz", folder / "out.npz", RUNS)
    plain = dict(np.load(folder / "out.npz"))
    (folder / "knots.toml").write_text(tomli_w.dumps(knot_study("projection", "rolling")))
    knots = warm(*run_command(folder / "knots.toml", folder / "knots"))
    paracas = warm(*run_command(DATA / "paracas/study.toml", folder / "paracas"))

theirs = efficiency(plain["draws"], plain["seconds"])
print(f"Smallest bulk ESS per core-second on the geese: resight {ours:,.0f}, plain PyMC {theirs:,.0f}")
target("Ratio", ours / theirs, least=10)
target("Largest difference of posterior means, in SDs", disagreement(draws, plain["draws"]), most=0.1)
target(
    f"paracas ({paracas.seconds:.1f} s) over one knot fit ({knots.seconds:.1f} s)",
    paracas.seconds / knots.seconds,
    most=5,
)
target("Peak MB of paracas", paracas.megabytes, most=1500)
