#!/usr/bin/env bash
# Runs a sweep and a campaign on a throwaway single-node SLURM, to check launcher=slurm against the real scheduler.
# Needs root, and Debian's slurm-wlm, munge and iproute2. The daemons live in namespaces of their own, whose
# only network is loopback, and end with the script. The node's "GPU" is a name only: jobs run on the CPU.
set -euo pipefail
if [ $$ != 1 ]; then
  exec unshare --net --uts --pid --fork --mount-proc --kill-child bash "$0" "$@"
fi
ip link set lo up
ip address add 127.0.0.2/8 dev lo  # with 127.0.0.1 alone, getaddrinfo takes IPv4 to be absent
hostname localhost

work=$(mktemp -d)
chmod 755 "$work"
mkdir "$work/state" "$work/spool"
mungekey --create --keyfile="$work/munge.key"
munged --force --key-file="$work/munge.key" --socket="$work/munge.socket" --pid-file="$work/munge.pid" \
  --log-file="$work/munge.log" --seed-file="$work/munge.seed"

export SLURM_CONF="$work/slurm.conf"
cat > "$SLURM_CONF" <<CONF
ClusterName=check
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket=$work/munge.socket
SlurmUser=root
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
SlurmctldLogFile=$work/slurmctld.log
SlurmdLogFile=$work/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
GresTypes=gpu
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=8 RealMemory=64000 Gres=gpu:2
PartitionName=main Nodes=localhost Default=YES State=UP
CONF
echo "Name=gpu File=/dev/zero,/dev/full" > "$work/gres.conf"
slurmctld
slurmd
for _ in $(seq 30); do
  [ "$(sinfo --noheader --format=%t)" = idle ] && break
  sleep 1
done
echo "Logs and results are in $work"
[ "$(sinfo --noheader --format=%t)" = idle ]

hsigraph -m launcher=slurm method=kmeans,agc seed=0,1 "crop=[0,60,0,60]" "hydra.sweep.dir=$work/sweep"
python -c "import hsigraph, numpy as np; c = hsigraph.load_scene('indian_pines').cube; np.save('$work/a', c[:45]); np.save('$work/b', c[45:])"
hsigraph "$work"/[ab].npy launcher=slurm n_clusters=4 block_gb=0.008 "hydra.run.dir=$work/campaign"
cat "$work/campaign/areas.csv"
scontrol show job | grep -oE 'JobState=\S+|TresPerNode=\S+' | paste - -
