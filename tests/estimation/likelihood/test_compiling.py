"""Machine code on disk follows all of its source, and a program goes on without it.

Each run is a new process, on a toy kernel in a package of its own.
"""

import os
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules

import pytest
from numba.core.dispatcher import Dispatcher

from estimation import likelihood
from estimation.bayes import density
from estimation.likelihood import compiling

ROOT = Path(__file__).resolve().parents[3]
TOY = {
    "__init__.py": "",
    "constants.py": "SCALE = 2.0\n",
    "unrelated.py": "",
    "parts.py": """
from estimation.likelihood.compiling import compiled
from . import constants

@compiled
def scaled(x):
    return constants.SCALE * x
""",
    "kernel.py": """
from estimation.likelihood.compiling import compiled
from estimation.likelihood.packing import total_of
from toy.parts import scaled

@compiled
def evaluate(eta, ints, floats, gradient, each):
    return scaled(eta[0])

@compiled
def opposite(eta, ints, floats, gradient, each):
    return -scaled(eta[0])

loglik, other = total_of(evaluate), total_of(opposite)
""",
}
# The kernel from Python, its neighbour, and the kernel as the sampler calls it; then whether any was compiled.
RUN = """
from ctypes import CFUNCTYPE, c_double, c_int64
import numpy as np
from numba.core import event
from estimation.bayes.density import kernel_address
from toy import kernel

eta = np.full(1, 3.0)
with event.install_recorder("numba:run_pass") as passes:
    values = [each(eta, eta, eta, eta) for each in (kernel.loglik, kernel.other)]
    in_c = CFUNCTYPE(c_double, *[c_int64] * 7)(kernel_address(kernel.loglik))
    values.append(in_c(*[eta.ctypes.data, 1] * 3, eta.ctypes.data))
assert values[0] == -values[1] == values[2], values
print(values[0], "compiled" if passes.buffer else "loaded")
"""


class Toy:
    def __init__(self, folder):
        self.folder, self.cache = folder / "toy", folder / "cache"
        self.folder.mkdir()
        for name, text in TOY.items():
            (self.folder / name).write_text(text)

    def run(self, first="", **environment):
        paths = os.pathsep.join(map(str, (ROOT, self.folder.parent)))
        done = subprocess.run(
            [sys.executable, "-B", "-W", "error", "-c", first + RUN],
            env=os.environ | {"PYTHONPATH": paths, "NUMBA_CACHE_DIR": str(self.cache)} | environment,
            capture_output=True,
            text=True,
        )
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout.strip()

    def edit(self, name, old, new):
        """Keeps the file's time, as some installers do."""
        path = self.folder / name
        before = path.stat()
        path.write_text(path.read_text().replace(old, new))
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))

    def files(self):
        return sorted(path for path in self.cache.rglob("*") if path.is_file())


@pytest.fixture
def toy(tmp_path):
    return Toy(tmp_path)


def test_a_change_in_anything_imported_is_compiled_in_place_of_the_old_code(toy):
    assert toy.run() == "6.0 compiled"
    files = toy.files()
    toy.edit("unrelated.py", "", "SCALE = 9.0")
    assert toy.run() == "6.0 loaded"
    toy.edit("parts.py", "SCALE * x", "SCALE + x")
    assert toy.run() == "5.0 compiled"
    toy.edit("constants.py", "2.0", "4.0")
    assert toy.run() == "7.0 compiled"
    assert toy.files() == files


def test_an_upgrade_under_a_running_program_leaves_no_old_code_for_the_next(toy):
    upgrade = f"""
import pathlib, time, estimation.likelihood.compiling, toy.constants
time.sleep(0.05)  # A file's time is coarser than the clock.
pathlib.Path({str(toy.folder / "constants.py")!r}).write_text("SCALE = 4.0")
"""
    assert toy.run(upgrade) == "6.0 compiled"
    assert toy.run() == "12.0 compiled"


def test_damaged_files_are_written_again(toy):
    toy.run()
    for k, path in enumerate(toy.files()):
        content = path.read_bytes()
        middle = len(content) // 2
        path.write_bytes([b"", content[:middle], content[:middle] + b"wrong" + content[middle + 5 :]][k % 3])
    assert [toy.run(), toy.run()] == ["6.0 compiled", "6.0 loaded"]


@pytest.mark.skipif(os.name == "nt", reason="Windows has no limit on the size of a file")
def test_a_full_disk_stops_nothing_and_revives_no_old_code(toy):
    toy.run()
    toy.edit("constants.py", "2.0", "4.0")
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))"
    assert [toy.run(full), toy.run()] == ["12.0 compiled"] * 2


def test_files_that_can_be_neither_read_nor_written_stop_nothing(toy):
    toy.run()
    for path in toy.files():
        path.unlink()
        path.mkdir()
    assert toy.run() == "6.0 compiled"


def test_no_folder_to_write_in_stops_nothing(toy):
    """A file stands where each folder would be, since permissions do not bind every user."""
    for path in (toy.cache, toy.folder / "__pycache__"):
        path.touch()
    assert toy.run(HOME=str(toy.cache), XDG_CACHE_HOME=str(toy.cache)) == "6.0 compiled"


def test_every_real_kernel_is_kept_in_this_way():
    modules = [
        import_module(f"{likelihood.__name__}.{each.name}") for each in iter_modules(likelihood.__path__)
    ]
    found = [
        each
        for module in (*modules, density)
        for each in vars(module).values()
        if isinstance(each, Dispatcher)
    ]
    found = [each for each in found if each.targetoptions.get("inline") != "always"]
    assert {module.loglik for module in modules if hasattr(module, "loglik")} < set(found)
    found.append(compiling.c_function(density.expand, density.EXPAND))
    assert {type(each._cache).__module__ for each in found} == {compiling.__name__}
    own_caches = [path for path in (ROOT / "estimation").rglob("*.py") if b"cache=True" in path.read_bytes()]
    assert own_caches == []
