#!/usr/bin/env bash
# Installs the wheel, then the last commit by its git URL, each alone in a new virtual environment.
# In each the demo must drive, and a feature of every extra must give one line that names its `pip install`.
source "$(dirname "$0")/common.sh"

asks_for() {  # EXTRA, then the arguments of bcid
    local code=0
    "$bcid" "${@:2}" >said.txt 2>&1 || code=$?
    echo "bcid ${*:2}: $(cat said.txt)"
    [ $code = 2 ] && [ "$(wc -l <said.txt)" = 1 ] && grep -qF "pip install 'bcid[$1]'" said.txt
}

check_asks_for() {  # EXTRA, then the lines of a configuration
    printf '%s\n' '[source]' 'kind = "simulator"' "${@:2}" >"$1.toml"
    asks_for "$1" check -c "$1.toml"
}

python3 -m venv build
build/bin/pip wheel --quiet --no-deps --wheel-dir dist "$checkout"
mkdir elsewhere

for origin in "$scratch"/dist/*.whl "git+file://$checkout"; do
    echo "== $origin"
    venv=$(mktemp -d -p "$scratch")
    bcid=$venv/bin/bcid
    python3 -m venv "$venv"
    "$venv/bin/pip" install --quiet "$origin"
    du -sh "$venv"
    cd "$scratch/elsewhere"
    demo "$bcid"

    check_asks_for mqtt '[actuators.house]' 'kind = "mqtt"' 'host = "localhost"'
    check_asks_for gpio '[buttons.carer]' 'pin = 17'
    check_asks_for desktop '[actuators.desk]' 'kind = "desktop"'
    check_asks_for usb '[actuators.robot]' 'kind = "nxt"' 'usb = true'
    check_asks_for words '[decoders.blink]' '[controls.keys]' 'kind = "typing"' 'layout = "frequency"' \
        'switch.gesture = "double_blink"'
    head -c 4096 /dev/zero | tr '\0' '\1' >eeg.fif
    asks_for research inspect eeg.fif
    asks_for report evaluate eeg.fif --report report.html
done
