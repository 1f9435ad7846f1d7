#!/usr/bin/env bash
# Cross-compile a copy for 64-bit ARM, and run the kernel tests on it under QEMU.
# Needs Debian 12 with gcc-aarch64-linux-gnu and qemu-user, and a Python with Cython and setuptools.
# Arguments go to pytest, in place of the usual tests.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
root=$work/root
mkdir -p "$root" "$work"/{copy,lists/partial,cache/archives/partial}
git ls-files -z --cached --others --exclude-standard | xargs -0 cp --parents -t "$work/copy"
cd "$work/copy"

# An ARM Python, unpacked and not installed: this apt has a state of its own.
touch "$work/status"
apt=(
    apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o "APT::Sandbox::User=$(id -un)"
    -o "Dir::State::Lists=$work/lists" -o "Dir::State::status=$work/status" -o "Dir::Cache=$work/cache"
)
"${apt[@]}" update
"${apt[@]}" install --download-only --no-install-recommends python3.11 libpython3.11-dev libstdc++6
for package in "$work"/cache/archives/*.deb; do dpkg-deb --extract "$package" "$root"; done
python -m pip install -q --target "$work/site" --only-binary :all: --python-version 3.11 \
    --platform manylinux_2_28_aarch64 --platform manylinux2014_aarch64 numpy scipy pytest mpmath
cat >"$work/python" <<END
#!/bin/sh
export PYTHONHOME="$root/usr" PYTHONPATH="$work/copy:$work/site" OPENBLAS_NUM_THREADS=1
exec qemu-aarch64 -cpu neoverse-n1 -L "$root" -0 "\$0" "$root/usr/bin/python3.11" "\$@"
END
chmod +x "$work/python"

_PYTHON_HOST_PLATFORM=linux-aarch64 CC=aarch64-linux-gnu-gcc LDSHARED="aarch64-linux-gnu-gcc -shared" \
    CPPFLAGS="-I$root/usr/include/python3.11 -idirafter $root/usr/include" \
    python setup.py -q build_ext --inplace
fused=$(aarch64-linux-gnu-objdump -d nvfast/_core/engine/portable.abi3.so | grep -cE 'fmla|fmadd')
echo "The engine has $fused fused multiply-adds."

[ $# -gt 0 ] || set -- tests/core/test_{cases,fused,routes}.py tests/test_noise.py
"$work/python" -m pytest -q -p no:cacheprovider "$@"
