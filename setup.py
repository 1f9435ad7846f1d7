"""Build the Cython modules. Everything else is in pyproject.toml."""

import os
import re
import subprocess
import sys
import sysconfig
from multiprocessing import get_start_method as start_method
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

CHECKED = os.environ.get("NVFAST_CHECKED") == "1"  # set by tools/sanitize.sh
MINGW = os.environ.get("NVFAST_MINGW") == "1"  # as for Windows wheels: MSVC has no vector types
MSVC = sys.platform == "win32" and not MINGW
X86 = sysconfig.get_platform().endswith(("x86_64", "amd64"))
STABLE_ABI = not sysconfig.get_config_var("Py_GIL_DISABLED")  # free-threaded Python lacks one
CORE = Path("nvfast/_core")
BUILD = Path("build/checked" if CHECKED else "build/cython")

# Never -ffast-math or -march=native.
FLAGS = [] if MSVC else ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math", "-fno-wrapv"]
# For the engine, -O3 doubles the build time and gains nothing over the flags below.
ENGINE_FLAGS = [] if MSVC else ["-O2", "-fno-signed-zeros"]
# Clang's `flatten` goes only one call deep, and a loop with a call left in it is not vectorised.
CLANG_ENGINE_FLAGS = ["-mllvm", "-inline-threshold=3000"]
GCC_ENGINE_FLAGS = [
    *("-ftree-vectorize", "-fvect-cost-model=dynamic", "--param=vect-epilogues-nomask=0"),
    # These passes would turn the blends of a lane loop into branches or masked stores,
    *("-fno-thread-jumps", "-fno-tree-pre", "-fno-tree-sink", "-fno-code-hoisting"),
    "-fallow-store-data-races",  # which no row needs, since no two threads share one;
    "-fno-tree-loop-distribute-patterns",  # and this one a short loop into a call.
]
# Only nv_mul_add fuses a multiply with an add. That gives AVX2 and AVX-512 the same bits, and
# avoids a fault of GCC 12 under AVX-512: once it knows a mask to be all true, it fuses
# pick(mask, a + b, x * y) into a + x * y.
UNFUSED = [] if MSVC else ["-ffp-contract=off"]
# GCC does not align its stack for AVX on Windows, and its runtime is not on users' machines.
MINGW_FLAGS = ["-DMS_WIN64", "-Wa,-muse-unaligned-vector-move", "-static-libgcc"] if MINGW else []
SANITIZERS = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
INSTRUCTION_SETS = {"portable": []}
if X86 and not MSVC:
    INSTRUCTION_SETS = {
        "avx512": ["-mavx512f", "-mavx512dq", "-mavx512vl", "-mfma", "-mprefer-vector-width=512"],
        "avx2": ["-mavx2", "-mfma"],
        **INSTRUCTION_SETS,
    }

# Every file in one of these folders is a kernel, in the field of the Registry named here.
KERNEL_FOLDERS = {
    "families": "noise/families",
    "curves": "demand/curves",
    "forms": "demand/forms",
    "measures": "risk/measures",
}


def generate(path: Path, text: str) -> Path:
    """Write a file, unless that would only change its date and so force a rebuild."""
    if not path.exists() or path.read_text("utf-8") != text:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, "utf-8")
    return path


def list_kernels() -> str:
    """The Cython that declares each kernel, and maps its file's name to its place."""
    lines, places = [], {}
    for field, folder in KERNEL_FOLDERS.items():
        for place, path in enumerate(sorted((CORE / folder).glob("*.pxd"))):
            if path.stem in places:
                raise ValueError(f"two kernels are called {path.stem}")
            places[path.stem] = place
            module = ".".join(path.with_suffix("").parts)
            lines.append(f"from {module} cimport declare as declare_{path.stem}")
            lines.append(f"declare_{path.stem}(&registry.{field}[{place}])")
    return "\n".join([*lines, f"KERNELS = {places}", ""])


def extension(name: str, source: Path, flags: list[str], depends: list[str]) -> Extension:
    checks = [*SANITIZERS, "-O1", "-g"] if CHECKED else []
    return Extension(
        name,
        [source.as_posix()],
        include_dirs=[(CORE / folder).as_posix() for folder in ("math", "simd")],
        depends=[*map(Path.as_posix, CORE.rglob("*.h")), *depends],
        define_macros=[("Py_LIMITED_API", "0x030B0000")] if STABLE_ABI else [],
        py_limited_api=STABLE_ABI,
        extra_compile_args=FLAGS + UNFUSED + MINGW_FLAGS + flags + checks,
        extra_link_args=MINGW_FLAGS + checks,
    )


def count_lane_loops() -> tuple[int, int]:
    """The functions that return `loop`, and their loops over lanes, as they are written."""
    function = re.compile(r"^cdef inline loop .*?(?=^cdef |\Z)", re.M | re.S)
    texts = (path.read_text("utf-8") for path in CORE.rglob("*.pxd"))
    bodies = [body for text in texts for body in function.findall(text)]
    return len(bodies), sum(len(re.findall(r"^ *for i in ", body, re.M)) for body in bodies)


def mark_lane_loops(source: str) -> str:
    """Flatten the functions that return `loop`, and say that their lanes are independent.

    Cython cannot put a pragma before a loop. Without one, a loop over several rows gets run-time
    tests for their overlap, or is not vectorised at all.
    """
    declaration = "static CYTHON_INLINE NV_LOOP "
    function = re.compile(rf"^{declaration}[^\n;]*\{{$.*?^\}}$", re.M | re.S)
    over_lanes = re.compile(r"(?=for \(.*\{\n *__pyx_v_i = )")
    bodies = function.findall(source)
    found = len(bodies), sum(len(over_lanes.findall(body)) for body in bodies)
    if found != (written := count_lane_loops()):
        raise RuntimeError(
            f"the core has {written} `loop` functions and loops over i in them, but the C has "
            f"{found}. Unmarked, they would be far slower: mend mark_lane_loops in setup.py."
        )
    marked = function.sub(lambda body: over_lanes.sub("NV_INDEPENDENT ", body[0]), source)
    return marked.replace(declaration, "static CYTHON_UNUSED NV_FLAT void ")


def tune_engines(modules: list[Extension], compiler: list[str]) -> None:
    command = [*compiler, "--version"]  # macOS calls its clang "gcc"
    version = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    for module in (module for module in modules if ".engine." in module.name):
        if "clang" in version:
            module.extra_compile_args += CLANG_ENGINE_FLAGS
        elif "Free Software Foundation" in version:
            module.extra_compile_args += GCC_ENGINE_FLAGS


class Build(build_ext):
    def build_extensions(self) -> None:
        if not MSVC:
            tune_engines(self.extensions, self.compiler.compiler_so)
        super().build_extensions()


def engines(entry: Extension) -> list[Extension]:
    """One module for each instruction set, all from the same translation to C."""
    source = Path(entry.sources[0])
    translated = generate(source.with_name("marked.c"), mark_lane_loops(source.read_text("utf-8")))
    return [
        extension(
            f"nvfast._core.engine.{name}",
            generate(
                translated.with_name(f"{name}.c"),
                f'#define PyInit_entry PyInit_{name}\n#include "{translated.name}"\n',
            ),
            ENGINE_FLAGS + flags,
            [translated.as_posix()],
        )
        for name, flags in INSTRUCTION_SETS.items()
    ]


def is_stale() -> bool:
    """Cython does not see `from . cimport x` as a dependency, and would keep C that crashes."""
    edited = max(path.stat().st_mtime for path in CORE.rglob("*.pxd"))
    translated = (BUILD / path.with_suffix(".c") for path in CORE.parent.rglob("*.pyx"))
    return any(path.exists() and path.stat().st_mtime < edited for path in translated)


def translate() -> list[Extension]:
    """Every module, as C."""
    generate(BUILD / "kernels.pxi", list_kernels())
    modules = cythonize(
        [
            extension(".".join(source.with_suffix("").parts), source, [], [])
            for source in sorted(Path("nvfast").rglob("*.pyx"))
        ],
        force=is_stale(),
        build_dir=BUILD.as_posix(),
        include_path=[".", BUILD.as_posix()],
        nthreads=os.cpu_count() if start_method() == "fork" else 0,
        compiler_directives={
            "language_level": 3,
            "cdivision": True,
            "cpow": True,
            "auto_pickle": False,
            "freethreading_compatible": True,
            "boundscheck": CHECKED,
            "wraparound": False,
        },
    )
    (entry,) = (module for module in modules if module.name.endswith(".entry"))
    return [*engines(entry), *(module for module in modules if module is not entry)]


if __name__ == "__main__":
    setup(
        ext_modules=translate(),
        cmdclass={"build_ext": Build},
        options={
            "bdist_wheel": {"py_limited_api": "cp311"} if STABLE_ABI else {},
            "build_ext": {"parallel": os.cpu_count(), **({"compiler": "mingw32"} if MINGW else {})},
        },
    )
