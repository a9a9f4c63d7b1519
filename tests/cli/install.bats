#!/usr/bin/env bats
# make install, and what it gives a user who has no checkout.

load helper

setup_file() {
    export PREFIX=$BATS_FILE_TMPDIR/usr
    [[ ${SANITIZE:-} ]] || make -s -C "$ROOT" install PREFIX="$PREFIX" PROGRAM_PREFIX=sv-
}

setup() {
    [[ -z ${SANITIZE:-} ]] || skip "the sanitised build is not for installing"
    set -o pipefail
    cd "$BATS_TEST_TMPDIR" || return
}

@test "the installed tools and pipelines run on their own, and write where they were called" {
    export PATH=$PREFIX/bin:/usr/bin:/bin
    sv-spde-sim --size 8x8 --steps 4 | sv-obs-mask --random 0.3 | sv-infer | sv-score | grep -q '^rmse '
    sv-qg-sim --size 16x16 --steps 8 --spin-up 1 | sv-obs-mask --sat nadir4 | sv-infer --model sea-level >map.svt
    make -s -C "$PREFIX/share/spdevar/pipelines" ssh SIZE=smoke GOALS=nearby.json EXTRA=examples/nearby.mk
    grep -q '"rmse": 0' out/smoke/ssh/nearby.json
}

@test "the installed Python package maps with the installed tools, and xarray opens a stream" {
    spde-sim --size 8x8 --steps 2 | obs-mask --random 0.5 >obs.svt
    PYTHONPATH=$PREFIX/share/spdevar/python "${PYTHON:-/usr/bin/python3}" -B -c 'import spdevar, xarray
assert spdevar.map(xarray.open_dataset("obs.svt").obs, land="none").estimate.notnull().all()
assert "libexec" in str(spdevar.tools.find("infer"))'
}

@test "a C program builds against the library with pkg-config, and maps as infer does" {
    read -ra flags < <(env -u PREFIX PKG_CONFIG_PATH="$PREFIX/lib/pkgconfig" pkg-config --cflags --libs spdevar)
    sed -n '/^...c$/,/^}$/{/^...c$/!p}' "$ROOT/docs/extending.md" >example.c
    cc -std=c11 -Wall -Wextra -Werror example.c "${flags[@]}" -o example
    model=$ROOT/tests/data/two-step-1.model
    ./example "$model" <"$ROOT/tests/data/observed-1.svt" >ours.svt
    infer --model "$model" <"$ROOT/tests/data/observed-1.svt" >theirs.svt
    py 'np.testing.assert_array_equal(*(svt.load(name + ".svt")[1]["estimate"] for name in ("ours", "theirs")))'
}

@test "each tool's manual page has its options, and the format has one" {
    for link in "$PREFIX"/bin/*; do
        groff -k -man -Tutf8 -P-cbou -ww "$PREFIX/share/man/man1/${link##*/}.1" >page 2>warnings
        diff warnings /dev/null
        for option in $("$link" --help | awk '/^  -/ { print $1 }'); do
            grep -q -e "^ *$option\b" page
        done
    done
    groff -k -man -Tutf8 -P-cbou -ww "$PREFIX/share/man/man5/svt.5" >page 2>warnings
    diff warnings /dev/null
    grep -q '89 53 56 54' page
}

@test "bash completes options and choices" {
    # shellcheck source=packaging/completion.bash
    source "$PREFIX/share/bash-completion/completions/sv-condsim"
    complete -p sv-condsim
    _spdevar "$PREFIX/bin/sv-condsim" --mem sv-condsim
    [ "${COMPREPLY[*]}" = --members ]
    _spdevar "$PREFIX/bin/sv-condsim" n --conditioning
    [ "${COMPREPLY[*]}" = "neural none" ]
}

@test "DESTDIR stays out of the files, and uninstall leaves only a user's own" {
    make -s -C "$ROOT" install PREFIX=/opt/x DESTDIR="$PWD/a stage"
    grep -qx prefix=/opt/x "a stage/opt/x/lib/pkgconfig/spdevar.pc"
    "a stage/opt/x/bin/score" --version
    touch "a stage/opt/x/share/spdevar/pipelines/mine.mk"
    make -s -C "$ROOT" uninstall PREFIX=/opt/x DESTDIR="$PWD/a stage"
    [ "$(find "a stage" ! -type d)" = "a stage/opt/x/share/spdevar/pipelines/mine.mk" ]
}
