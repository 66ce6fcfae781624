#!/usr/bin/env bash
# Runs the demo on Debian's arm64 Python, emulated. Needs Debian 12, uv and qemu-user-static.
# The arm64 packages are only unpacked, so this computer's own stay as they are.
source "$(dirname "$0")/common.sh"

mkdir -p lists/partial cache/archives/partial
touch status
apt=(
    apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o APT::Sandbox::User="$(id -un)"
    -o Dir::Cache="$PWD/cache" -o Dir::State::Lists="$PWD/lists" -o Dir::State::status="$PWD/status"
)
"${apt[@]}" update
"${apt[@]}" install -y --download-only --no-install-recommends python3.11 libstdc++6
for package in cache/archives/*.deb; do dpkg -x "$package" root; done

uv pip install --quiet --target site --python-version 3.11 --python-platform aarch64-manylinux_2_36 \
    "$checkout[gpio]"

export PYTHONPATH=$PWD/site
python=(qemu-aarch64-static -L root root/usr/bin/python3.11)
"${python[@]}" -c 'import lgpio, platform; print(platform.python_version(), platform.machine(), "loads lgpio")'
time demo "${python[@]}" -m bcid
