#!/usr/bin/env bash
# Build a copy with bounds checks and the address and undefined-behaviour sanitizers, and run the
# tests on it. Needs GCC on Linux and the `test` extra. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."
copy=$(mktemp -d)
trap 'rm -rf "$copy"' EXIT
git ls-files -z --cached --others --exclude-standard | xargs -0 cp --parents -t "$copy"
cd "$copy"
NVFAST_CHECKED=1 python setup.py -q build_ext --inplace

# Python is not instrumented, so the runtimes must be loaded first, and its own leaks ignored.
LD_PRELOAD="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so)"
export LD_PRELOAD ASAN_OPTIONS=detect_leaks=0 UBSAN_OPTIONS=print_stacktrace=1 PYTHONMALLOC=malloc
export PYTHONPATH="$copy"
python -c "import nvfast; assert nvfast.__file__.startswith('$copy'), nvfast.__file__"
# Under ASan, Chromium does not start, and stack frames are several times their size.
python -m pytest --capture=sys -k "not the_report_sorts and not a_small_stack" "$@"
