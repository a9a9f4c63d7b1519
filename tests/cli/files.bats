#!/usr/bin/env bats
# The rule for every output (docs/files.md).

load helper

small() {
    spde-sim --size 8x8 --steps 6 --seed 1 | obs-mask --random 0.3 --noise 0.1 | infer >a.svt
}

@test "no option that writes takes an input, by any name" {
    small
    cp a.svt kept
    ln -s a.svt soft.png
    ln a.svt hard.png
    for name in soft.png hard.png; do
        for command in "nc-export" "plot" "infer --trace" "train --"{output,log,checkpoint} \
            "score --"{series,ranks,spectrum,maps,mean-maps}; do
            refuses 2 "both an input and the output" bash -c "$command $name <a.svt"
        done
    done
    for command in "score a.svt --maps" "score --versus a.svt --series" "train --from a.svt --output" \
        "infer --model a.svt --trace" "svt-select a.svt >>" "svt-merge kept a.svt >>" "svt-select <a.svt >>"; do
        refuses 2 "both an input and the output" bash -c "exec <kept; $command hard.png"
    done
    refuses 2 "both an input and the output" plot soft.png label=a.svt
    tar cf a.tar a.svt
    refuses 2 "both an input and the output" bash -c "nc-import a.tar/a.nc >>a.tar"
    cmp a.svt kept
}

@test "each option that takes a file is known as an input or as an output" {
    inputs='^--(model|from|versus|like|mask|mdt|clouds-from|steps-of|covariate|background|velocities|examples)$'
    echo mine >mine
    for main in "$ROOT"/tools/*/main.c; do
        tool=$(basename "$(dirname "$main")")
        for option in $("$tool" --help | awk '$1 ~ /^--/ && $2 == "FILE" { print $1 }' | grep -Ev "$inputs"); do
            refuses 2 "both an input and the output" bash -c "$tool $option mine <mine"
        done
    done
}

@test "two outputs are not one file, and one with no folder is refused before the input is read" {
    ln -s new.tsv link.tsv
    refuses 2 "both are outputs" score --series new.tsv --ranks ./link.tsv </dev/null
    refuses 2 "both are outputs" train --output new --log new </dev/null
    refuses 2 "both are outputs" bash -c "score --series out >out" </dev/null
    refuses 1 "absent/a.png: cannot write" plot absent/a.png </dev/null
    refuses 1 "absent/saved: cannot write" train --checkpoint absent/saved </dev/null
    small
    score --series /dev/stdout a.svt >both
    grep -q rmse both
}

@test "a named file is replaced and stays private, and a store only as it was written" {
    small
    echo mine >a.nc
    chmod 600 a.nc
    nc-export a.nc <a.svt
    [ "$(stat -c %a a.nc)" = 600 ]
    for version in 2 3; do
        for change in "echo mine >a.zarr/notes" "find a.zarr/truth -name '*0' -type f | xargs truncate -s 9" \
            "ln -s ../a.nc a.zarr" "mv a.zarr/obs a.zarr/mine"; do
            nc-export --force --zarr $version a.zarr <a.svt
            bash -c "$change"
            refuses 1 "--force" nc-export a.zarr </dev/null
        done
        nc-export --zarr $version b.zarr/ <a.svt
        nc-export b.zarr <a.svt
    done
    cp a.svt a.zarr
    refuses 2 "holds the input" nc-export --force a.zarr <a.zarr/a.svt
}

@test "the next run removes the drafts of a killed one, and no others" {
    small
    true &
    wait $!
    mkdir "a.zarr.spdevar-$!.part"
    touch "a.zarr.draft.spdevar-$!.part" "a.zarr.spdevar-$$.part" "a.zarr.$!.part"
    nc-export a.zarr <a.svt
    [ "$(echo a.zarr.*)" = "a.zarr.$!.part a.zarr.spdevar-$$.part" ]
}

@test "in the one shell of srun --pty, train is one process" {
    small
    export SLURM_STEP_NUM_TASKS=4 SLURM_PROCID=0 SLURM_PTY_WIN_COL=80
    train --method gauss --epochs 1 a.svt >a.model
    # A task of a step that was started from that shell reads no terminal.
    run bash -c 'SLURM_TASK_PID=$$ train --method gauss --epochs 1 a.svt' </dev/null
    [[ $status -ne 0 && $output == *MPI* ]]
}

@test "the name of a NetCDF file reaches no shell" {
    small
    name="a\$(touch ran)\\;touch ran;"
    nc-export "$name.nc" <a.svt
    nc-export "$name.zarr" <a.svt
    nc-import "$name.nc" --var truth | svt-info | grep -q truth
    [ ! -e ran ]
}
