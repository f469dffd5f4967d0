#!/bin/bash
# Usage: cluster.sh DIRECTORY, as process 1 of new pid, mount, network and host-name namespaces.
set -eu
cd "$1"
for file in passwd group hosts; do mount --bind $file /etc/$file; done
hostname login
ip link set lo up
# SLURM resolves no address on a machine that has only a loopback interface.
ip link add near type veth peer name far
ip address add 10.0.0.1/24 dev near
ip link set near up
ip link set far up

munged --foreground --force --key-file="$1/munge.key" --socket="$1/munge" --pid-file="$1/munge.pid" \
  --seed-file="$1/munge.seed" >munge.log 2>&1 &
until [ -S munge ]; do sleep 0.05; done
slurmctld -D >slurmctld.log 2>&1 &
until scontrol ping | grep -q UP; do sleep 0.05; done
for node in n1 n2; do
  unshare --uts --mount sh -c 'hostname $0 && mount -t tmpfs none /dev/shm && exec slurmd -D -N $0' $node >$node.log 2>&1 &
done
echo started
wait
