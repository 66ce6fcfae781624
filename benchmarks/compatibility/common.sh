# Sourced by each check: the checkout, a scratch folder to work in, and a judge of the demo.
set -euo pipefail
checkout=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

# Runs COMMAND demo. Exit code 0 is not enough: both cues must be decoded, and the robot must leave a path.
demo() {
    "$@" demo | tee demo.txt
    grep -q 'cue left .*vote left' demo.txt && grep -q 'cue right .*vote right' demo.txt && grep -q · demo.txt
}
