#!/usr/bin/env bats
# A method is one file and one row: the examples of docs/methods.md, linked into the tools as they are built.

load helper

# from_make TEXT: what the Makefile makes of it.
from_make() {
    make -s -C "$ROOT" --eval "show: ; @echo $1" show
}

# shellcheck disable=SC2016
setup_file() {
    local compile link libraries build toys=$BATS_FILE_TMPDIR
    read -ra compile < <(from_make '$(COMPILE) -Werror')
    read -ra link < <(from_make '$(LINK)')
    read -ra libraries < <(from_make '$(COMMON) $(LIBRARY) $(LIBS) $(if $(WITH_MPI),$(shell pkg-config --libs ompi-c))')
    build=$(from_make '$(BUILD)')
    cd "$ROOT" || return
    sed -E 's/^ *ROW\(\w+\)$/& ROW(sv_barnes_method) ROW(sv_relax_method)/' lib/methods/table.c >"$toys/table.c"
    for source in docs/*.c "$toys/table.c"; do
        "${compile[@]}" -c "$source" -o "$toys/$(basename "$source" .c).o"
    done
    for tool in train infer; do
        "${link[@]}" "$build/tools/$tool"/*.o "$toys"/*.o "${libraries[@]}" -o "$toys/$tool"
    done
    export PATH=$toys:$PATH OCEAN=$toys/ocean.svt
    spde-sim --size 10x8 --steps 24 --kappa 0.4 | obs-mask --random 0.2 --noise 0.01 >"$OCEAN"
}

rmse() {
    score | awk '$1 == "rmse" { print $2 }'
}

@test "a plain method trains, maps as its formula says, and is scored" {
    infer --help | grep -q -e --relax-memory
    train --method relax --train ..15 --valid 16.. <"$OCEAN" >model
    infer --model model --relax-memory 0.5 <"$OCEAN" >map.svt
    for k in 1 2 3 4; do
        infer --model model --relax-memory 0.5 --shard $k/4 --shard-tiles 2x1 <"$OCEAN" >part.$k
    done
    svt-cat part.? | cmp - map.svt
    py "
data = svt.load('map.svt')[1]
x = mean = np.nanmean(data['obs'][:16])
for obs, estimate in zip(data['obs'], data['estimate']):
    x = np.where(np.isnan(obs), (x + mean) / 2, obs)
    np.testing.assert_allclose(estimate, x, atol=1e-6)
np.testing.assert_allclose($(rmse <map.svt), np.sqrt(np.mean((data['estimate'] - data['truth']) ** 2)), rtol=1e-3)"
}

@test "a block solver is tuned, and then maps better than with its defaults" {
    train --method barnes --quiet --epochs 1 <"$OCEAN" >model
    py "assert $(infer --model model <"$OCEAN" | rmse) < 0.9 * $(infer --method barnes <"$OCEAN" | rmse)"
}
