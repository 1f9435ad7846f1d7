#!/usr/bin/env bash
# Install a copy on Python 3.14, with and without the GIL, and run the tests of the core on each.
# Needs micromamba.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir "$work/copy"
git ls-files -z --cached --others --exclude-standard | xargs -0 cp --parents -t "$work/copy"
cd "$work/copy"

for python in python python-freethreading; do
    micromamba create -q -y -p "$work/$python" -c conda-forge "$python=3.14" pip
    "$work/$python/bin/python" -m pip install -q . pytest mpmath
    (
        cd "$work"  # outside the copy, so that the installed package is the one imported
        "$python/bin/python" -m pytest -q -p no:cacheprovider copy/tests/test_noise.py \
            copy/tests/core/test_{cases,fused,routes}.py copy/tests/runtime/test_threads.py
    )
done
