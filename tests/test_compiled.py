"""Whatever becomes of the compiled cache, a run is right and warns at most once."""

import os
import pkgutil
import pty
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numba
import pytest

import simroute
from simroute import code_cache

#: Two compiled functions in two files, one calling the other, beside a copy of the machinery.
_MACHINERY = ("__init__", "code_cache", "compiled", "errors", "lazy", "progress")
_INNER = "from simroute.compiled import kernel\n@kernel\ndef double(x):\n    return 2 * x\n"
_OUTER = """
from simroute.compiled import kernel
from simroute.laws.inner import double
@kernel
def answer(x):
    return double(x) + 2
"""
_PROGRAM = """
from simroute.laws.outer import answer
print(answer(20), answer(20.0), "compiled" if answer.stats.cache_misses else "loaded")
"""
COMPILED, LOADED = "42 42.0 compiled", "42 42.0 loaded"


class Installation:
    def __init__(self, folder):
        self.folder, self.package, self.home = folder, folder / "simroute", folder / "home"
        (self.package / "laws").mkdir(parents=True)
        for name in _MACHINERY:
            shutil.copy(Path(simroute.__file__).with_name(f"{name}.py"), self.package)
        (self.package / "laws" / "__init__.py").touch()
        (self.package / "laws" / "inner.py").write_text(_INNER)
        (self.package / "laws" / "outer.py").write_text(_OUTER)

    def run(self, before="", stderr=subprocess.PIPE, **variables):
        """What it prints, and its lines on standard error."""
        environment = {"HOME": str(self.home), "PYTHONPATH": str(self.folder), **variables}
        done = subprocess.run(
            [sys.executable, "-B", "-W", "error", "-c", before + _PROGRAM],
            cwd=self.folder,
            env=environment,
            stdout=subprocess.PIPE,
            stderr=stderr,
            text=True,
            check=True,
        )
        return done.stdout.strip(), (done.stderr or "").splitlines()

    def bar(self, *folders):
        """A file in a folder's place keeps out even the superuser, as permissions do not."""
        for folder in folders:
            folder.touch()

    def change_the_inner_function(self):
        (self.package / "laws" / "inner.py").write_text(_INNER.replace("2 *", "3 *"))

    def saved(self, pattern="*.nb?"):
        return sorted(self.folder.rglob(pattern))


@pytest.fixture
def installed(tmp_path):
    return Installation(tmp_path)


@pytest.mark.parametrize("package_is_writable", [True, False])
def test_code_is_compiled_once_and_again_after_a_change_to_what_it_calls(
    installed, package_is_writable
):
    if not package_is_writable:
        installed.bar(installed.package / "__pycache__")
    assert installed.run() == (COMPILED, [])
    assert installed.run() == (LOADED, [])
    installed.change_the_inner_function()
    assert installed.run() == ("62 62.0 compiled", [])
    if package_is_writable:
        assert len(list(installed.package.glob("__pycache__/simroute-*"))) == 1


def test_with_nowhere_to_save_it_warns_once(installed):
    installed.bar(installed.package / "__pycache__", installed.home)
    printed, (warning,) = installed.run()
    assert printed == COMPILED
    assert "NUMBA_CACHE_DIR" in warning


def test_a_full_disk_is_blamed_on_the_caches_folder(installed):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))"
    printed, (warning,) = installed.run(full, NUMBA_CACHE_DIR=str(installed.folder / "cache"))
    assert printed == COMPILED
    assert f"{installed.folder / 'cache'} (File too large)" in warning
    assert installed.run(NUMBA_CACHE_DIR=str(installed.folder / "cache")) == (COMPILED, [])


def test_code_that_was_saved_is_used_where_nothing_can_be_written(installed):
    installed.run()
    read_only = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))"
    assert installed.run(read_only) == (LOADED, [])


def _flipped(content):
    return content[:2000] + bytes(byte ^ 1 for byte in content[2000:2100]) + content[2100:]


@pytest.mark.parametrize(
    ("pattern", "damage"),
    [("*.nbi", lambda _: b""), ("*.nbc", lambda content: content[:500]), ("*.nbc", _flipped)],
    ids=["empty index", "cut code", "flipped bits"],
)
def test_a_damaged_entry_is_compiled_again_and_mended(installed, pattern, damage):
    installed.run()
    for path in installed.saved(pattern):
        path.write_bytes(damage(path.read_bytes()))
    assert installed.run() == (COMPILED, [])
    assert installed.run() == (LOADED, [])


def test_compiling_shows_on_a_terminal_and_loading_does_not(installed):
    def shown():
        screen, terminal = pty.openpty()
        installed.run(stderr=terminal, TERM="xterm")
        os.write(terminal, b"end")
        with os.fdopen(screen, "rb", 0) as reading, os.fdopen(terminal):
            text = b""
            while not text.endswith(b"end"):
                text += reading.read(4096)
        return text

    assert b"Compiling" in shown()
    assert shown() == b"end"


def test_the_caches_paths_are_short(installed):
    installed.run()
    assert max(len(str(path.relative_to(installed.package))) for path in installed.saved()) < 80


def test_every_kernel_lies_in_a_file_that_the_cache_is_keyed_on():
    names = [found.name for found in pkgutil.walk_packages(simroute.__path__, "simroute.")]
    kernels = [
        value.py_func
        for name in names
        if name != "simroute.__main__"
        for value in vars(import_module(name)).values()
        if numba.extending.is_jitted(value)
    ]
    assert len(kernels) > 50
    assert {Path(own.__code__.co_filename) for own in kernels} <= set(code_cache.sources())
    assert not any(own.__closure__ for own in kernels), "the key knows nothing of closures"
