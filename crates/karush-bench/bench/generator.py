"""QOCOGEN, which unrolls a solver into C: the yardstick for code size and build time."""

import shutil
import subprocess
import time

import numpy as np
import qocogen
from scipy import sparse

from .crates import code_bytes
from .problems import WORK
from .quadratic import Program


def build(qp: Program) -> tuple[int, float]:
    """The bytes of machine code of a solver for `qp`, and the seconds to generate and compile it."""
    folder, identity = WORK / "qocogen", np.eye(len(qp.q))
    shutil.rmtree(folder, ignore_errors=True)
    limits = np.append(qp.upper, -qp.lower)
    g, h = np.vstack([identity, -identity])[np.isfinite(limits)], limits[np.isfinite(limits)]
    a, b = (sparse.csc_matrix(qp.a), qp.b) if len(qp.b) else (None, None)
    began = time.perf_counter()
    qocogen.generate_solver(
        len(qp.q),
        len(h),
        len(qp.b),
        sparse.csc_matrix(qp.p),
        qp.q,
        a,
        b,
        sparse.csc_matrix(g),
        h,
        len(h),
        0,
        [],
        str(WORK),
        folder.name,
    )
    sources = [path.name for path in folder.glob("*.c") if path.name != "runtest.c"]
    subprocess.run(
        ["cc", "-O2", "-march=native", "-shared", "-fPIC", *sources, "-o", "solver.so"], cwd=folder, check=True
    )
    return code_bytes(folder / "solver.so"), time.perf_counter() - began
