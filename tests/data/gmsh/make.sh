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
    mesh -3 periodic.geo -o "periodic_$version.msh"
    mesh -3 periodic.geo -bin -o "periodic_${version}_binary.msh"
done
gmsh -v 2 -format msh41 -2 plane.geo -order 2 -o plane_41_second_order.msh
gmsh -v 2 -format msh41 -3 solid.geo -order 2 -bin -o solid_41_second_order.msh
gmsh -v 2 -format msh41 -3 slab.geo -o slab.msh
gmsh -v 1 -format msh41 -3 graded.geo -o graded.msh

block() {
    gmsh -v 2 -format msh41 -3 block.geo -setnumber solid "$2" -setnumber square "$3" -setnumber layered "$4" -o "$1.msh"
}
block triangles 0 0 0
block quadrilaterals 0 1 0
block tetrahedra 1 0 0
block prisms 1 0 1
block hexahedra 1 1 1
