#!/usr/bin/env bats
# plot, read back from its SVG.

load helper

make_map() {
    qg-sim --size 16x16 --steps 4 --spin-up 0 | obs-mask --random 0.3 | infer --method gauss >map.svt 2>/dev/null
}

@test "a map has labelled axes and a colour bar with units" {
    make_map
    plot --var 'truth,error=estimate-truth' map.svg <map.svt
    for text in '>60°W<' '>38°N<' '>error<' '>m<'; do
        grep -qi -e "$text" map.svg
    done
    plot --var estimate map.png <map.svt
    [ "$(head -c 4 map.png | tail -c 3)" = PNG ]
}

@test "a title stays text" {
    make_map
    # shellcheck disable=SC2016 # the shell must not expand it either
    plot --var truth --title $'`touch hacked` "it\'s" @x\nsystem("touch hacked") <b>' "a'\`b.svg" <map.svt
    [ ! -e hacked ]
    py 'import xml.etree.ElementTree as tree, glob
assert "\x60touch hacked\x60 \"it" in "".join(tree.parse(glob.glob("a*.svg")[0]).getroot().itertext())'
}

@test "a wrong variable or a cut stream leaves no picture" {
    make_map
    refuses 1 absent plot --var absent map.png <map.svt
    head -c -9 map.svt >cut.svt
    refuses 1 "cut short" plot --var truth map.png <cut.svt
    [ ! -e map.png ]
}

@test "a digit after an escape is not read as part of it, by gnuplot 5 or 6" {
    printf 'epoch\tloss\n1\t0.3\n2\t0.2\n' >t.tsv
    printf '#!/bin/sh\ntee script | %s "$@"\n' "$(command -v gnuplot)" >gnuplot
    chmod +x gnuplot
    PATH=$PWD:$PATH plot --title '1.25 (-3%)' t.svg t.tsv
    grep -qF '1.25 (-3%)' t.svg
    run ! grep -E '\\[0-7]{4}' script
}
