#!/usr/bin/env bash
# Compile and link a copy for macOS on ARM, and for musl. Neither can be run here.
# Needs micromamba, and a Python with Cython, setuptools and ziglang.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir "$work/copy"
git ls-files -z --cached --others --exclude-standard | xargs -0 cp --parents -t "$work/copy"
cd "$work/copy"

micromamba create -q -y -p "$work/mac" --platform osx-arm64 -c conda-forge python=3.11
_PYTHON_HOST_PLATFORM=macosx-11.0-arm64 python tools/cross_compile.py "$work/macos" .abi3.so \
    "python -m ziglang cc -target aarch64-macos.11.0 -I$work/mac/include/python3.11" \
    "-undefined dynamic_lookup"

headers=$(python -c 'import sysconfig; print(sysconfig.get_path("include"))')
python tools/cross_compile.py "$work/musl" .abi3.so \
    "python -m ziglang cc -target x86_64-linux-musl -fPIC -I$headers" ""
