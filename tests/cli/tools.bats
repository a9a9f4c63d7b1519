#!/usr/bin/env bats
# What every tool promises. A new folder in tools/ is checked without a line here.

load helper

tools() {
    local main
    for main in "$ROOT"/tools/*/main.c; do
        basename "$(dirname "$main")"
    done
}

# on_terminal COMMAND: runs it with a terminal for its input and output, and prints what that showed.
on_terminal() {
    script --quiet --return --command "$1" /dev/null </dev/null
}

@test "--help gives the usage, the options and an example that calls the tool" {
    for tool in $(tools); do
        echo "$tool"
        "$tool" --help >help 2>errors
        [ ! -s errors ]
        grep -q "^usage: $tool " help
        grep -q -e '^  --version' help
        sed -n '/^Example/,$p' help | grep -q -e "$tool"
    done
}

@test "--version names the tool and one release" {
    release=$(svt-info --version | cut -d ' ' -f 3)
    [[ $release =~ ^[0-9]+\.[0-9]+\.[0-9]+$ ]]
    for tool in $(tools); do
        [ "$("$tool" --version)" = "$tool (spdevar) $release" ]
    done
}

@test "an unknown option is a wrong call, and is named" {
    for tool in $(tools); do
        refuses 2 "$tool: unknown option '--no-such-option'" "$tool" --no-such-option </dev/null
    done
}

@test "help that cannot be written is a failure" {
    for tool in $(tools); do
        refuses 1 "cannot write" bash -c "$tool --help >/dev/full"
    done
}

@test "no tool waits for a stream from a terminal, or writes one to it" {
    for tool in $(tools); do
        echo "$tool"
        status=0
        on_terminal "timeout 60 $tool" >shown || status=$?
        [[ $status == [12] ]]
        grep -q "^$tool: " shown
        run ! grep -aq 'SVT' shown
    done
}

@test "a stream that is ready goes to no terminal" {
    run -2 on_terminal "svt-select '$ROOT/tests/data/version1.svt'"
    [[ $output == *terminal* && $output != *HEAD* ]]
}

@test "NetCDF is linked only into its two tools, and into plot and eddy-sim for the shoreline" {
    for tool in $(tools); do
        linked=$(ldd "$(command -v "$tool")" | grep -c libnetcdf || true)
        [ "$tool $linked" = "$tool $([[ $tool == nc-* || $tool == plot || $tool == eddy-sim ]] && echo 1 || echo 0)" ]
    done
}

@test "of an option given twice the last holds, and a message says so" {
    spde-sim --size 8x8 --steps 3 --steps=9 --steps 2 2>errors | svt-select --time 0.. >twice.svt
    [ "$(cat errors)" = "spde-sim: warning: --steps is given more than once, and the last one holds" ]
    refuses 1 "" svt-select --time 2..2 twice.svt
}
