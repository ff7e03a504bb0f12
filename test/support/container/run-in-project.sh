#!/bin/sh
# Runs commands in the folder that /job/project.tar holds. Only the last one writes to standard output.
# Usage: run-in-project.sh SHELL-COMMAND...
set -eu

mkdir /project
tar -C /project -xf /job/project.tar
cd /project
while [ $# -gt 1 ]; do
  sh -ec "$1" >&2
  shift
done
exec sh -ec "$1"
