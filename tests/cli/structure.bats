#!/usr/bin/env bats
# The shape of the tree (docs/architecture.md).

load helper

@test "a folder of the library includes only from itself and from lower layers" {
    layers=(base 'stream grid' 'sparse nn optim' spde 'qg score' 'obs transform' assim 'wavelets posterior' diffspde methods io)
    cd "$ROOT/lib"
    allowed='' seen=0
    for layer in "${layers[@]}"; do
        read -ra folders <<<"$layer"
        for folder in "${folders[@]}"; do
            beside=$([[ $folder == stream ]] && echo '|grid' || true)
            run ! grep -rPn "#include \"(?!($folder$allowed$beside)/|spdevar.h)" "$folder"
            seen=$((seen + 1))
        done
        allowed+="|${layer// /|}"
    done
    [ "$seen" -eq "$(find . -mindepth 1 -maxdepth 1 -type d | wc -l)" ]
}

@test "a folder of io includes only from those below it" {
    cd "$ROOT/lib/io"
    allowed=''
    for layer in 'storage values' 'zarr products' 'netcdf text' source 'import export'; do
        read -ra parts <<<"$layer"
        for part in "${parts[@]}"; do
            run ! grep -rPn --include="*.[ch]" "#include \"io/(?!($part$allowed)[/.])" "$part"*
        done
        allowed+="|${layer// /|}"
    done
}

@test "no two files of the library define one name" {
    nm --extern-only --defined-only "$ROOT"/build/*/libspdevar.a >symbols
    awk 'NF == 3 && $3 ~ /^sv_/ { if (seen[$3]++) print $3 } /\.a:$/ { delete seen }' symbols >twice
    grep -q sv_infer symbols
    diff twice /dev/null
}

@test "the library neither prints nor exits" {
    nm --undefined-only "$ROOT"/build/*/libspdevar.a >symbols
    run ! grep -Ew 'U (exit|_exit|abort|printf|puts|stdout|stderr|perror)' symbols
}

@test "links in the docs lead to files" {
    cd "$ROOT"
    while IFS=: read -r page link; do
        link=${link#](} link=${link%%[#)]*}
        [[ -e $(dirname "$page")/$link ]] || echo "$page: $link"
    done < <(grep -oP '\]\((?!https?:)[^)]+\)' README.md docs/*.md) >"$BATS_TEST_TMPDIR/broken"
    diff "$BATS_TEST_TMPDIR/broken" /dev/null
}
