# Shared by the bats files, which start with `load helper`. Each test runs in an empty folder of its own.

bats_require_minimum_version 1.5.0

ROOT=$(cd "$BATS_TEST_DIRNAME/../.." && pwd)

setup() {
    set -o pipefail
    cd "$BATS_TEST_TMPDIR" || return
}

# refuses STATUS TEXT COMMAND...: the command exits with STATUS, and its message holds TEXT.
refuses() {
    local expected=$1 text=$2 actual=0 message
    shift 2
    message=$("$@" 2>&1 >/dev/null) || actual=$?
    if [[ $actual -ne $expected || $message != *"$text"* || $message == *Sanitizer* ]]; then
        echo "expected status $expected and '$text', got status $actual and: $message"
        return 1
    fi
}

# Skips the test unless SPDEVAR_DATA names the folder of public data.
need_data() {
    [[ -d ${SPDEVAR_DATA:-} ]] || skip "SPDEVAR_DATA does not name the folder of public data"
}

# py CODE: runs Python with sys, numpy as np and svt imported.
py() {
    PYTHONPATH=$ROOT/python "${PYTHON:-/usr/bin/python3}" -c "import sys, numpy as np, svt
$1"
}
