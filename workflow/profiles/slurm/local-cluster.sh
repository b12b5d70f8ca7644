#!/bin/sh
# `./run --profile slurm ARGUMENTS` on a throwaway one-node SLURM on this machine's loopback:
#
#   sudo workflow/profiles/slurm/local-cluster.sh [ARGUMENTS]
#
# Needs Debian's slurm-wlm and munge. It touches no system file, and stops what it starts.
set -eu
for program in munged mungekey slurmctld slurmd sbatch; do
    command -v "$program" >/dev/null ||
        { echo "$program is missing: apt-get install slurm-wlm munge" >&2; exit 1; }
done
state=$(mktemp -d)
chmod 755 "$state"
stop() {
    cat "$state"/*.pid 2>/dev/null | xargs -r kill 2>/dev/null || true
    sleep 1
    rm -rf "$state"
}
trap stop EXIT
trap "exit 1" INT TERM

host=$(hostname -s)
memory=$(awk '/MemTotal/ { print int($2 / 1024 * 0.9) }' /proc/meminfo)
mkdir "$state/controller" "$state/node"
export SLURM_CONF="$state/slurm.conf"
cat >"$SLURM_CONF" <<CONF
ClusterName=hydot
SlurmctldHost=$host(127.0.0.1)
SlurmctldPort=16817
SlurmdPort=16818
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket=$state/munge.socket
SlurmUser=root
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
SlurmctldLogFile=$state/slurmctld.log
SlurmdLogFile=$state/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
MinJobAge=86400
# Two slots a core, since a small job spends much of its time waiting to start.
NodeName=$host NodeAddr=127.0.0.1 CPUs=$((2 * $(nproc))) RealMemory=$memory
PartitionName=local Nodes=ALL Default=YES MaxTime=INFINITE State=UP
CONF

# Snakemake drops SLURM_CONF before it calls srun, so a wrapper puts it back.
mkdir "$state/bin"
printf '#!/bin/sh\nSLURM_CONF=%s exec %s "$@"\n' "$SLURM_CONF" "$(command -v srun)" >"$state/bin/srun"
chmod +x "$state/bin/srun"
export PATH="$state/bin:$PATH"

mungekey --create --keyfile "$state/munge.key"
munged --key-file "$state/munge.key" --socket "$state/munge.socket" \
    --pid-file "$state/munged.pid" --log-file "$state/munged.log" --seed-file "$state/munged.seed"
slurmctld
slurmd
tries=0
until [ "$(sinfo --noheader --format %t 2>/dev/null)" = idle ]; do
    tries=$((tries + 1))
    [ "$tries" -le 30 ] || { echo "SLURM did not start:" >&2; tail "$state"/slurm*.log >&2; exit 1; }
    sleep 1
done
# This cluster keeps no accounts, so squeue stands in for sacct.
"$(dirname "$0")/../../../run" "$@" --profile slurm --slurm-status-command squeue --slurm-no-account
