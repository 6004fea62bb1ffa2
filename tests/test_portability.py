"""The same bits on another CPU, and compiled code that is kept but never stale."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

import psolab

EVERYTHING = """
import hashlib, psolab
from psolab import schedules
from psolab._problems.functions import BENCHMARKS

names = [name for name in schedules.__all__ if name not in ("hold", "sample")]
algorithms = {name: psolab.PSO(inertia=getattr(schedules, name)(), topology="random") for name in names}
algorithms["async"] = psolab.PSO(topology="ring", walls="reflect", update="asynchronous")
others = ["ExDyPSO", "MDPSO", "QDPSO", "MAPSO", "RandomSearch"]
algorithms |= {name: getattr(psolab, name)() for name in others}
problems = [psolab.problem(name) for name in BENCHMARKS]
problems.append(psolab.problem("rastrigin", dim=13, shift=0.3, rotation=1, label="rotated"))
results = psolab.run(algorithms, problems, runs=2, iterations=300, record=["best", "speed", "diversity"])
print(hashlib.sha256(b"".join(curve.tobytes() for curve in results._curves.values())).hexdigest())
"""

PLAIN_CPU = {
    "NUMBA_CPU_NAME": "generic",
    "NUMBA_CPU_FEATURES": "",
    "NPY_DISABLE_CPU_FEATURES": " ".join(np._core._multiarray_umath.__cpu_dispatch__),
    "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX,-AVX2,-AVX512F,-FMA,-FMA4,-SSE4_1,-SSE4_2",
}


def output(script, folder=None, **environment):
    done = subprocess.run(
        [sys.executable, "-c", script],
        env=os.environ | {"PYTHONUTF8": "1"} | environment,
        cwd=folder,
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_results_are_the_same_with_the_cpu_s_features_switched_off():
    assert output(EVERYTHING, **PLAIN_CPU) == output(EVERYTHING)


def test_compiled_code_is_kept_outside_the_package_and_follows_edits(tmp_path):
    package, kept = tmp_path / "psolab", tmp_path / "kept"
    shutil.copytree(Path(psolab.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    files = set(package.rglob("*"))

    def value(folder=kept):
        script = "import psolab; print('value', psolab.problem('rastrigin', dim=1)([0.5]))"
        log = output(
            script,
            tmp_path,
            PSOLAB_COMPILED_DIR=str(folder),
            NUMBA_DEBUG_CACHE="1",
            PYTHONDONTWRITEBYTECODE="1",
        )
        return round(float(log.rpartition("value")[2]), 9), "data loaded" in log

    assert [value(), value()] == [(20.25, False), (20.25, True)]

    for damaged in kept.rglob("*.nbc"):
        damaged.write_bytes(b"damaged")
    assert value() == (20.25, False)

    cosine = package / "_engine" / "maths.py"  # a callee in another file: Numba alone would not notice
    cosine.write_text(cosine.read_text("utf-8").replace("1.0 - 2.0 * sine", "1.0 - 3.0 * sine"), "utf-8")
    assert value() == (30.25, False)

    assert value(folder=cosine / "cannot be made") == (30.25, False)
    assert set(package.rglob("*")) == files


def test_the_folder_for_compiled_code_may_begin_with_a_tilde(tmp_path):
    home = dict.fromkeys(["HOME", "USERPROFILE"], str(tmp_path / "home"))
    output("import psolab; psolab.problem('sphere', 1)([0])", tmp_path, PSOLAB_COMPILED_DIR="~/kept", **home)
    assert any((tmp_path / "home" / "kept").rglob("*.nbc")) and not (tmp_path / "~").exists()


def test_the_wait_for_the_compiler_is_explained_once(tmp_path):
    script = (
        "import sys, psolab; sys.stderr = sys.stdout;"
        "psolab.minimize(sum, [(0, 1)], algorithm=psolab.RandomSearch(), iterations=1)"
    )
    first, second = (output(script, PSOLAB_COMPILED_DIR=str(tmp_path)) for _ in range(2))
    assert "compiling RandomSearch" in first and second == ""
