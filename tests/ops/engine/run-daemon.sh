#!/bin/bash
# Usage: unshare --mount --net run-daemon.sh <folder for data> <folder for sockets> <port of the npm relay>
# Runs a Docker engine until standard input closes, which also happens if the test is killed.
set -euo pipefail
data=$1 sockets=$2 relay_port=$3
# With a /run of its own, the engine neither finds nor disturbs another one on this machine.
mount -t tmpfs tmpfs /run
ip link set lo up

# This namespace has no route out. A build reaches the npm registry through the test's socket.
node -e '
  const { connect, createServer } = require("node:net");
  const { pipeline } = require("node:stream");
  const [path, port] = process.argv.slice(1);
  createServer((caller) => pipeline(caller, connect(path), caller, () => {})).listen(Number(port), "0.0.0.0");
' "$sockets/npm.sock" "$relay_port" &
relay=$!

# By default all containers together would get the CPU time of one process, and starve on a busy machine.
if [[ -d /sys/fs/cgroup/cpu ]]; then
  mkdir -p /sys/fs/cgroup/cpu/shardyard-test
  echo 8192 >/sys/fs/cgroup/cpu/shardyard-test/cpu.shares
fi

dockerd --config-file "$sockets/daemon.json" --host "unix://$sockets/docker.sock" --data-root "$data" \
  --exec-root /run/docker --pidfile /run/docker.pid --cgroup-parent shardyard-test &
daemon=$!

read -r || true
kill "$relay" "$daemon" || true
wait
