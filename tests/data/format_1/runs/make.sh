#!/usr/bin/env bash
# How these folders were made: `./make.sh PROGRAM`, with gea-mpi 0.1.0 as built from commit feb89ca.
# They stand for results that users hold, so never make them anew with a later program.
#
# Each case has a folder for each scheme. The runs of rk3 finish at 20 s on one rank. Those of piso
# are on two, with a saved partition, and are stopped by the wall time one step after 20 s.
set -euo pipefail
program=$(realpath "$1")
cd "$(dirname "$0")"
home=$PWD work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
cp ./*.toml ../../gmsh/triangles.msh "$work"
cd "$work"
# So that the logs name no path.
ln -s "$program" gea-mpi
PATH=$work:$PATH

for mesh in box terrain gmsh; do
    gea-mpi $mesh.toml --output ${mesh}_rk3 --set time.scheme=rk3 --set time.end=20
    gea-mpi decompose $mesh.toml -n 2
    piso=(mpirun -n 2 gea-mpi "$mesh.toml" --output "${mesh}_piso" --set time.scheme=piso --restart auto)
    "${piso[@]}" --set time.end=20
    "${piso[@]}" --wall-time 00:00:00
done
rm ./*/.gea-mpi.lock
cp -r ./*_rk3 ./*_piso "$home"
cp box.2.partition "$home"
