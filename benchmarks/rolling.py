"""All 19 Bayesian slices, as a whole process, against the plain PyMC script's single fit."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import tomli_w
from common import HERE, knot_model, knot_study, peer_inputs, run_command, target, warm

with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    np.savez(folder / "in.npz", **peer_inputs(knot_model()))
    (folder / "study.toml").write_text(tomli_w.dumps(knot_study("projection")))
    plain = warm(sys.executable, HERE / "plain_pymc.py", folder / "in.npz", folder / "out.npz")
    ours = warm(*run_command(folder / "study.toml", folder / "results"))
print(f"19 slices, the choice of seasons, the main fit and the report: {ours.seconds:.1f} s")
print(f"Plain PyMC, one fit: {plain.seconds:.1f} s")
target("Ratio", ours.seconds / plain.seconds, most=2)
target("Peak MB", ours.megabytes, most=1500)
