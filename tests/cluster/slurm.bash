# A Slurm of one node, on loopback, with all its files in one folder. It touches nothing of the system's.

daemons=()

free_port() {
    local port
    for port in $(shuf -i 20000-29999 -n 100); do
        grep -qi ":$(printf %04x "$port") " /proc/net/tcp* || break
    done
    echo "$port"
}

# await SECONDS COMMAND...: until it succeeds.
await() {
    local deadline=$((SECONDS + $1))
    shift
    until "$@"; do
        ((SECONDS < deadline)) || return 1
        sleep 0.1
    done
}

node_is_idle() {
    [[ $(sinfo --noheader --format=%T 2>/dev/null) == idle ]]
}

# start_slurm FOLDER
start_slurm() {
    local folder=$1
    mkdir -p "$folder"/{state,spool}
    (umask 077 && head -c 128 /dev/urandom >"$folder/munge.key")
    munged --foreground --force --socket="$folder/munge" --key-file="$folder/munge.key" \
        --pid-file="$folder/munge.pid" --seed-file="$folder/munge.seed" 2>"$folder/munge.log" &
    daemons+=($!)

    # Tools use every core that they see, so the node may claim more than it has.
    export SLURM_CONF=$folder/slurm.conf
    cat >"$SLURM_CONF" <<CONF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=$(free_port)
SlurmdPort=$(free_port)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthType=auth/munge
AuthInfo=socket=$folder/munge
SlurmUser=$(id -un)
SlurmdUser=$(id -un)
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
JobCompType=jobcomp/filetxt
JobCompLoc=$folder/jobs.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
MpiDefault=none
MailProg=/bin/true
NodeName=node NodeHostname=localhost NodeAddr=127.0.0.1 CPUs=4
PartitionName=all Nodes=node Default=YES State=UP
CONF
    await 10 test -S "$folder/munge"
    slurmctld -D -c >"$folder/slurmctld.log" 2>&1 &
    daemons+=($!)
    slurmd -D -N node >"$folder/slurmd.log" 2>&1 &
    daemons+=($!)
    await 40 node_is_idle || {
        echo "Slurm did not start:"
        tail -n 8 "$folder"/*.log
        return 1
    } >&2
}

no_jobs() {
    [[ -z $(squeue --noheader 2>/dev/null) ]]
}

stop_slurm() {
    local i
    if ((${#daemons[@]} == 3)) && timeout 5 scancel --me --signal=KILL 2>/dev/null; then
        await 10 no_jobs || true
    fi
    for ((i = ${#daemons[@]} - 1; i >= 0; i--)); do
        kill "${daemons[i]}" 2>/dev/null || true
        wait "${daemons[i]}" || true
    done
}
