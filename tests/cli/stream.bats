#!/usr/bin/env bats
# Streams between processes: compression, and what happens when a pipe or a disk gives out.

load helper

# Writes big.svt: 20 steps of 64x64 random values, more than a pipe holds.
make_big() {
    py 'header = svt.Header(svt.Axis(64), svt.Axis(64), svt.Axis(20), {"truth": svt.Variable()})
svt.save("big.svt", header, {"truth": np.random.default_rng(1).normal(size=(20, 64, 64))})'
}

@test "-z and the zstd command understand each other" {
    make_big
    svt-select big.svt >plain.svt
    svt-select -z big.svt | zstd -d | cmp - plain.svt
    zstd -19 <big.svt | svt-select >again.svt
    svt-select <big.svt | cmp - again.svt
}

@test "a cut between two zstd frames is no clean end" {
    make_big
    head -c 50000 big.svt | zstd >first.zst
    tail -c +50001 big.svt | zstd >second.zst
    cat first.zst second.zst | svt-info | grep -q '^truth .* 81920 '
    refuses 1 "cut short" svt-info first.zst
}

@test "two streams joined with cat are refused" {
    make_big
    cat big.svt big.svt >twice.svt
    refuses 1 "bytes follow the end record" svt-info twice.svt
}

@test "a full disk fails the writer" {
    make_big
    refuses 1 "No space left" bash -c 'svt-select big.svt >/dev/full'
    refuses 1 "No space left" bash -c 'svt-select -z big.svt >/dev/full'
}

@test "a disk that fills on the way leaves a stream that is refused" {
    make_big
    refuses 1 "cannot write" bash -c 'trap "" XFSZ; ulimit -f 100; svt-select big.svt >part.svt'
    refuses 1 "cut short" svt-info part.svt
}

@test "a disk that fills during an export keeps the old file, and nothing else" {
    make_big
    mkdir out
    echo old >out/map.nc
    for kilobytes in 1 10 100 250; do
        refuses 1 "out/map.nc: cannot write" bash -c "trap '' XFSZ; ulimit -f $kilobytes; nc-export out/map.nc <big.svt"
        [ "$(ls out)" = map.nc ]
        [ "$(cat out/map.nc)" = old ]
    done
}

@test "a killed stage fails every stage below it, and no export appears" {
    make_big
    mkfifo feed relay
    svt-select feed >relay &
    victim=$!
    (svt-select relay | nc-export map.nc || echo "${PIPESTATUS[*]}" >statuses) 2>errors &
    below=$!
    exec 7>feed
    head -c 200000 big.svt >&7
    until compgen -G 'map.nc.*' >/dev/null; do sleep 0.02; done
    kill -KILL "$victim"
    wait "$below"
    exec 7>&-
    [ "$(cat statuses)" = "1 1" ]
    grep -q 'cut short' errors
    run ! compgen -G 'map.nc*'
}

@test "a stage that wants only the first step still reads to the end" {
    make_big
    svt-select big.svt | svt-select --time 0 | svt-info | grep -q '^truth .* 4096 '
    head -c -1 big.svt >cut.svt
    refuses 1 "cut short" svt-select --time 0 cut.svt
}

@test "other files are told from streams" {
    make_big
    nc-export map.nc <big.svt
    refuses 1 "convert it with nc-import" svt-info map.nc
    refuses 1 "is empty" svt-info /dev/null
    refuses 1 "absent.svt" svt-info absent.svt
    refuses 1 "not an spdevar stream" svt-info "$BATS_TEST_FILENAME"
}
