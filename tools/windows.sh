#!/usr/bin/env bash
# Cross-compile a copy for 64-bit Windows, and run the tests of the core on it under Wine.
# Needs wine, wine64, gcc-mingw-w64-x86-64-win32, micromamba, and a Python with Cython and setuptools.
# Arguments go to pytest, in place of the usual tests.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir "$work/copy"
git ls-files -z --cached --others --exclude-standard | xargs -0 cp --parents -t "$work/copy"
cd "$work/copy"

micromamba create -q -y -p "$work/win" --platform win-64 -c conda-forge python=3.11
python -m pip install -q --target "$work/site" --only-binary :all: --python-version 3.11 \
    --platform win_amd64 numpy scipy pytest mpmath colorama
NVFAST_MINGW=1 python tools/cross_compile.py . .pyd \
    "x86_64-w64-mingw32-gcc -I$work/win/include" "-L$work/win/libs -lpython3"

# Wine's own C runtime lacks functions that NumPy needs, so conda-forge's stands in.
export WINEDLLOVERRIDES="mscoree,mshtml=;winedbg.exe=d;ucrtbase=n,b"
export WINEPREFIX=$work/wine WINEDEBUG=-all OPENBLAS_NUM_THREADS=1 PYTHONUTF8=1
export WINEPATH="Z:$work/win/Library/bin" PYTHONPATH="Z:$work/copy;Z:$work/site"
trap 'wineserver -k || true; rm -rf "$work"' EXIT
windows_python() { wine "$work/win/python.exe" "$@" </dev/null 2>&1 | cat; }  # Wine needs pipes
windows_python -c "from nvfast._core import processor; print('Engines:', processor.available())"
[ $# -gt 0 ] || set -- tests/core/test_{cases,fused,routes}.py tests/test_noise.py
windows_python -m pytest -q -p no:cacheprovider "$@"
