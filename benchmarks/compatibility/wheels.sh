#!/usr/bin/env bash
# Which dependencies have no wheel for a 64-bit Pi? Needs uv. Fails if a required one has none.
source "$(dirname "$0")/common.sh"

resolve() {  # for the glibc of Raspberry Pi OS Bookworm
    uv pip compile --quiet --no-header --no-annotate --python-platform aarch64-manylinux_2_36 "$@"
}

status=0
for python in 3.11 3.12 3.13; do
    for extra in "" mqtt gpio desktop usb report research words; do
        resolve --python-version "$python" "$checkout/pyproject.toml" ${extra:+--extra "$extra"} >pins.txt
        # Pinned first, or the resolver would settle for any old release that has a wheel.
        without=()
        until resolve --python-version "$python" --no-deps --only-binary :all: pins.txt >/dev/null 2>why.txt; do
            pin=$(grep -owFf pins.txt why.txt | sed -n 1p) || { cat why.txt; exit 1; }
            without+=("$pin")
            sed -i "/^$pin\$/d" pins.txt
            [ -n "$extra" ] || status=1
        done
        echo "Python $python, ${extra:-required}: $(wc -l <pins.txt) wheels${without:+; none for ${without[*]}}"
    done
done
exit $status
