#!/bin/sh
# Writes the mesh fixtures from the .geo files beside this script. Needs Gmsh.
set -eu
cd "$(dirname "$0")"

for version in 22 41; do
    mesh() { gmsh -v 2 -format "msh$version" "$@"; }
    mesh -2 plane.geo -o "plane_$version.msh"
    mesh -2 plane.geo -bin -o "plane_${version}_binary.msh"
    mesh -2 plane.geo -save_parametric -o "plane_${version}_parametric.msh"
    mesh -2 plane.geo -part 2 -o "plane_${version}_partitioned.msh"
    mesh -3 solid.geo -o "solid_$version.msh"
    mesh -3 solid.geo -bin -o "solid_${version}_binary.msh"
done
gmsh -v 2 -format msh41 -2 plane.geo -order 2 -o plane_41_second_order.msh
