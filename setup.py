"""Build the Cython modules. Everything else is in pyproject.toml."""

import os
import sys
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CHECKED = os.environ.get("NVFAST_CHECKED") == "1"  # set by tools/sanitize.sh
MSVC = sys.platform == "win32"
X86 = sysconfig.get_platform().endswith("x86_64")

# Never -ffast-math or -march=native.
FLAGS = [] if MSVC else ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math", "-fno-wrapv"]
# Only vecmath.h fuses a multiply with an add. That keeps the scalar engine's results the same on
# every processor, and avoids a fault of GCC 12 under AVX-512: once it knows a mask to be all true,
# it fuses pick(mask, a + b, x * y) into a + x * y.
UNFUSED = [] if MSVC else ["-ffp-contract=off"]
VARIANTS = {
    "avx2": ["-mavx2", "-mfma"],
    "avx512": ["-mavx512f", "-mavx512dq", "-mavx512vl", "-mfma", "-mprefer-vector-width=512"],
}
# A lane loop is vectorised only if every call in it is inlined.
ALWAYS_INLINE = ("CYTHON_INLINE", "inline __attribute__((always_inline))")
SANITIZERS = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]


def extension(source: Path) -> Extension:
    """Describe the module built from one .pyx file."""
    checks = [*SANITIZERS, "-O1", "-g"] if CHECKED else []
    inlining = [ALWAYS_INLINE] if source.parent.name == "lanes" and not (MSVC or CHECKED) else []
    return Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=["nvfast/_core"],
        depends=["nvfast/_core/vecmath.h"],
        define_macros=[("Py_LIMITED_API", "0x030B0000"), *inlining],
        py_limited_api=True,
        extra_compile_args=FLAGS + UNFUSED + VARIANTS.get(source.stem, []) + checks,
        extra_link_args=checks,
    )


setup(
    ext_modules=cythonize(
        [
            extension(source)
            for source in sorted(Path("nvfast").rglob("*.pyx"))
            if source.stem not in VARIANTS or (X86 and not MSVC)
        ],
        build_dir="build/checked" if CHECKED else "build/cython",
        compiler_directives={
            "language_level": 3,
            "cdivision": True,
            "cpow": True,
            "auto_pickle": False,
            "boundscheck": CHECKED,
            "wraparound": False,
        },
    ),
    options={
        "bdist_wheel": {"py_limited_api": "cp311"},
        "build_ext": {"parallel": os.cpu_count()},
    },
)
