#!/usr/bin/env bats
# What a tool does with links, signals and limits on memory.

load helper

small() {
    spde-sim --size 16x16 --steps 4 --seed 1 | obs-mask --random 0.2 --noise 0.1 >small.svt
}

need_limits() {
    [[ $(ldd "$(command -v infer)") != *libasan* ]] || skip "the sanitiser reserves terabytes of addresses"
}

@test "an output that is a link stays one, and what it leads to is written" {
    small
    mkdir far near
    echo old >far/map.nc
    ln -s ../far/map.nc near/one.nc
    ln -s near/one.nc two.nc
    ln -s far/new.svg dangling.svg
    ln -s loop.nc loop.nc
    nc-export two.nc <small.svt
    plot dangling.svg <small.svt
    [[ -L two.nc && -L near/one.nc && -L dangling.svg ]]
    nc-import far/map.nc --var truth >/dev/null
    grep -q '<svg' far/new.svg
    refuses 1 "symbolic links" bash -c 'nc-export loop.nc <small.svt'
}

@test "a signal leaves no unfinished file, and the old one as it was" {
    small
    mkdir out
    mkfifo feed
    for pair in TERM:map.nc HUP:map.zarr XCPU:map.zarr.zip; do
        signal=${pair%:*} name=out/${pair#*:}
        echo old >"$name"
        (ulimit -c 0 && exec nc-export "$name") <feed &
        exec 7>feed
        head -c -1 small.svt >&7
        until [[ -n $(find out -name '*.part' -type f -size +0) ]]; do sleep 0.02; done
        kill -"$signal" $!
        status=0
        wait $! || status=$?
        exec 7>&-
        [ "$(kill -l "$status")" = "$signal" ]
        [ "$(echo out/*)" = "$name" ]
        [ "$(cat "$name")" = old ]
        rm "$name"
    done
}

@test "OpenBLAS starts no threads, and the tool keeps every core" {
    small
    mkfifo feed
    OPENBLAS_NUM_THREADS=8 SPDEVAR_PROGRESS=off infer --threads 1 <feed >/dev/null &
    exec 7>feed
    until [[ $(cat /proc/$!/comm) == infer && $(cat /proc/$!/status) == *'(sleeping)'* ]]; do sleep 0.02; done
    cat /proc/$!/status >seen
    cat small.svt >&7
    exec 7>&-
    wait $!
    grep -qx $'Threads:\t1' seen
    grep -qxF "$(grep Cpus_allowed_list /proc/self/status)" seen
}

@test "under a limit on memory a tool works or says so, and does not hang" {
    need_limits
    small
    unset OPENBLAS_NUM_THREADS
    infer --method gauss <small.svt | svt-select --var estimate >free.svt
    # A recent OpenBLAS keeps one more buffer, from the moment that it is loaded.
    kept=$( (ulimit -v 150000 && infer --version) &>/dev/null && echo 0 || echo 131072)
    for limit in "-v $((150000 + kept))" "-d $((100000 + kept))"; do
        refuses 1 "out of memory" bash -c "ulimit $limit; timeout 60 infer <small.svt"
    done
    refuses 1 "fewer --threads" bash -c "ulimit -v $((400000 + kept)); timeout 60 infer --threads 4 <small.svt"
    (ulimit -v $((300000 + kept)) && timeout 60 infer --method gauss) <small.svt | svt-select --var estimate | cmp - free.svt
}
