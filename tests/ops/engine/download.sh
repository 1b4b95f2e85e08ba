#!/bin/bash
# Usage: download.sh <folder> <Node version>
# Fills the folder with a Docker engine (tools/) and the root file system of the stand-in images (root/). It uses this
# machine's apt and npm configuration, and installs nothing.
set -euo pipefail
umask 022
cd "$1"
node_version=$2
# This is the first Debian release with Compose 2. Its Compose and Buildx also run on Debian 12.
plugin_suite=trixie

mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' 'Identifier: Packages' | sed -n 1p)
if [[ -z $mirror ]]; then
  echo 'apt knows no Debian mirror. A private engine needs Debian 12 or newer, after `apt-get update`.' >&2
  exit 1
fi

mkdir -p debs/partial lists/partial tools
apt-get install -qq --download-only --no-install-recommends -o Debug::NoLocking=1 -o APT::Sandbox::User=root \
  -o "Dir::Cache::archives=$PWD/debs" docker.io debootstrap iptables iproute2
echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $plugin_suite main" >plugins.list
plugin_apt=(apt-get -qq -o "Dir::Etc::sourcelist=$PWD/plugins.list" -o Dir::Etc::sourceparts=-
  -o "Dir::State::lists=$PWD/lists" -o "Dir::Cache=$PWD/lists" -o APT::Sandbox::User=root)
"${plugin_apt[@]}" update
(cd debs && "${plugin_apt[@]}" download docker-compose docker-buildx)
for package in debs/*.deb; do dpkg-deb -x "$package" tools; done

[[ -d tools/usr/share/debootstrap ]] && export DEBOOTSTRAP_DIR=$PWD/tools/usr/share/debootstrap
PATH=$PWD/tools/usr/sbin:$PATH unshare --mount debootstrap --variant=minbase \
  --include=ca-certificates,curl,wget,redis-server bookworm root "$mirror" >debootstrap.log

# unpack <npm package> <folder>
unpack() {
  mkdir -p "$2"
  tar -xzf "$(npm pack --silent "$1")" -C "$2" --strip-components=1 --no-same-owner
}
unpack "node-linux-$(node -p process.arch)@$node_version" root/usr/local
unpack npm@11 root/usr/local/lib/node_modules/npm
for name in npm npx; do ln -s "../lib/node_modules/npm/bin/$name-cli.js" "root/usr/local/bin/$name"; done
chmod +x root/usr/local/bin/*
rm -r debs lists plugins.list ./*.tgz root/var/cache/apt root/usr/share/{doc,locale,man}
