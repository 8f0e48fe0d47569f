#!/usr/bin/env bash
# Runs a command beside a throwaway one-node Slurm:
#
#     sudo tests/cluster/with_slurm.sh .venv/bin/python -m pytest tests/cluster/on_slurm.py
#
# Needs Debian's slurm-wlm, munge and iproute2. The daemons get a network that has only loopback, a process namespace
# that ends with the command, and a temporary folder for their key and state. An installed Slurm is left alone.
set -euo pipefail
PATH=$PATH:/usr/sbin

fail() { echo "$*" >&2; exit 2; }

if [[ ${1-} != --inside ]]; then
    (($#)) || fail "Usage: $0 COMMAND [ARGUMENT ...]"
    ((EUID == 0)) || fail "Slurm's node daemon needs root. Run this with sudo."
    for tool in slurmctld slurmd munged ip; do
        command -v $tool >/dev/null || fail "$tool is missing: apt-get install slurm-wlm munge iproute2"
    done
    state=$(mktemp -d)
    trap 'rm -rf "$state"' EXIT
    unshare --net --uts --pid --fork --kill-child --mount-proc bash "$0" --inside "$state" "$@"
    exit
fi

state=$2
shift 2
hostname localhost
ip link set lo up
# Slurm resolves names only if the host has an address other than 127.0.0.1.
ip address add 127.0.0.2/8 dev lo

chmod 755 "$state"
mkdir "$state/controller" "$state/node"
mungekey --create --keyfile "$state/munge.key"
munged --key-file "$state/munge.key" --socket "$state/munge.socket" --pid-file "$state/munge.pid" \
    --seed-file "$state/munge.seed" --log-file "$state/munge.log" --origin 127.0.0.1

# Snakemake's plugin drops SLURM_CONF from its jobs. This mount is seen only inside the namespace.
unset SLURM_CONF
mount -t tmpfs none /etc/slurm
cat >/etc/slurm/slurm.conf <<CONF
ClusterName=downturn
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/controller.pid
SlurmdPidFile=$state/node.pid
SlurmctldLogFile=$state/controller.log
SlurmdLogFile=$state/node.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
MinJobAge=3600
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=main Nodes=localhost Default=YES State=UP
CONF
slurmctld
slurmd

for _ in {1..60}; do
    if [[ $(sinfo --noheader --format=%t 2>/dev/null) == idle ]]; then
        "$@"
        exit
    fi
    sleep 0.5
done
tail -n 20 "$state"/*.log >&2
fail "Slurm did not start."
