"""Each elementary function of the vector layer keeps the error that its header states."""

import ctypes
import os
import platform
import shutil
import subprocess

import mpmath as mp
import numpy as np
import pytest

from nvfast._core import processor

from support import ROOT

COMPILER = shutil.which(os.environ.get("CC", "cc"))
pytestmark = pytest.mark.skipif(COMPILER is None, reason="needs a C compiler")
BUILDS = {"one lane": ["-DNV_NO_VECTORS"], "portable": []}
if platform.machine() == "x86_64":
    X86 = {"avx2": ["-mavx2", "-mfma"], "avx512": ["-mavx512f", "-mavx512dq", "-mfma"]}
    BUILDS |= {name: flags for name, flags in X86.items() if name in processor.available()}
SIZE = 512


def span(low, high):
    return np.linspace(low, high, SIZE)


def mills(u):
    return mp.ncdf(-u) / mp.npdf(u)


def probit(tail):
    return -mp.sqrt(2) * mp.erfinv(2 * tail - 1)


#: The reference, whether the error is relative, and the points and error for doubles and floats.
FUNCTIONS = {
    "exp": (mp.exp, True, (span(-708, 709), 3e-16), (span(-87, 88), 6e-7)),
    "expm1": (mp.expm1, True, (span(-2, 2), 5e-16), (span(-2, 2), 3e-6)),
    "log": (mp.log, True, (np.exp(span(-8.8, 8.8) ** 3), 3e-16), (np.exp(span(-4, 4) ** 3), 2e-6)),
    "mills": (mills, True, (span(0, 10) ** 2, 1e-15), (span(0, 6), 6e-7)),
    "probit": (probit, False, (0.5 ** span(1, 56), 3e-15), (0.5 ** span(1, 26), 6e-3)),
}


@pytest.fixture(scope="module", params=BUILDS)
def library(request, tmp_path_factory):
    lines = ['#include "vector.h"']
    for kind in ("f64", "f32"):
        lines += ["#undef NV_KIND", f"#define NV_KIND {kind}"]
        loop = f"for (int i = 0; i < {SIZE}; i += NV_WIDTH)"
        for name in FUNCTIONS:
            body = f"{loop} nv_store(x + i, nv_{name}(nv_load(x + i)));"
            lines.append(f"void {name}_{kind}(nv_element *x) {{ {body} }}")
    path = tmp_path_factory.mktemp("simd") / "functions.so"
    flags = ["-O1", "-shared", "-fPIC", "-ffp-contract=off", f"-I{ROOT / 'nvfast/_core/simd'}"]
    command = [COMPILER, *flags, *BUILDS[request.param], "-xc", "-", "-o", path, "-lm"]
    subprocess.run(command, input="\n".join(lines), text=True, check=True)
    return ctypes.CDLL(str(path))


@pytest.mark.parametrize("kind", ["f64", "f32"])
@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_stated_error_holds(library, name, kind):
    reference, is_relative, *cases = FUNCTIONS[name]
    points, allowed = cases[kind == "f32"]
    points = points.astype(np.float32 if kind == "f32" else np.float64)
    values = points.copy()
    library[f"{name}_{kind}"](ctypes.c_void_p(values.ctypes.data))
    with mp.workdps(40):
        exact = [reference(mp.mpf(float(x))) for x in points]
        errors = [
            abs(float(v) - e) / (abs(e) if is_relative else 1)
            for v, e in zip(values, exact, strict=True)
        ]
    assert float(max(errors)) <= allowed
