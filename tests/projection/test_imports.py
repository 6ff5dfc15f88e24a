"""What the engine loads."""

import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    ("module", "left_out"),
    [
        ("projection.run", {"estimation", "resight", "pymc", "numba", "matplotlib"}),
        ("projection.options", {"numpy", "scipy", "pandas", "xarray"}),
    ],
)
def test_the_engine_stands_alone(module, left_out):
    code = f"import sys, {module}; assert not {left_out} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
