"""Compile every module for another platform, with the flags of setup.py.

python tools/cross_compile.py FOLDER SUFFIX "COMPILER AND FLAGS" "LINKER FLAGS"
"""

import runpy
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from setuptools import Extension


def main() -> None:
    folder, suffix, compiler, linker = sys.argv[1:]
    setup = runpy.run_path("setup.py")
    modules = setup["translate"]()
    setup["tune_engines"](modules, shlex.split(compiler))

    def build(module: Extension) -> None:
        target = Path(folder, module.name.replace(".", "/") + suffix)
        target.parent.mkdir(parents=True, exist_ok=True)
        flags = [f"-I{path}" for path in module.include_dirs] + module.extra_compile_args
        flags += [f"-D{name}={value}" for name, value in module.define_macros]
        command = [*shlex.split(compiler), "-shared", "-w", *flags, *module.sources]
        subprocess.run([*command, *shlex.split(linker), "-o", target], check=True)

    with ThreadPoolExecutor(2) as threads:
        list(threads.map(build, modules))
    print(f"Compiled {len(modules)} modules.")


if __name__ == "__main__":
    main()
