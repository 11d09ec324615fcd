#!/bin/bash
# Writes the polyMesh fixtures beside this script. Needs OpenFOAM (`scripts/setup openfoam`).
# Each fills a box of 2000 m by 1000 m by 1000 m, or its plane, and has a patch `ground`.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
export WM_PROJECT_DIR=${WM_PROJECT_DIR:-/usr/share/openfoam}
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
cd "$work"

dictionary() { { echo "FoamFile { version 2.0; format ascii; class dictionary; object $1; }"; cat; } >"system/$1"; }

# Starts a case: its format, and whether it is compressed.
start() {
    rm -rf constant system && mkdir constant system
    dictionary controlDict <<<"startTime 0; deltaT 1; endTime 1; writeInterval 1; writeFormat $1; writeCompression $2;"
    dictionary fvSolution </dev/null
    dictionary fvSchemes <<<"ddtSchemes {} gradSchemes {} divSchemes {} laplacianSchemes {} interpolationSchemes {} snGradSchemes {}"
}

# Meshes the box: its depth, its cells, and the patches of its west, east, south, north, bottom and top.
block() {
    local faces=("0 4 7 3" "1 2 6 5" "0 1 5 4" "3 7 6 2" "0 3 2 1" "4 5 6 7") patches="" z=$1 cells=$2
    for side in 0 1 2 3 4 5; do patches+="${*:side+3:1} faces ((${faces[side]})); } "; done
    dictionary blockMeshDict <<END
vertices ((0 0 0) (2000 0 0) (2000 1000 0) (0 1000 0) (0 0 $z) (2000 0 $z) (2000 1000 $z) (0 1000 $z));
blocks (hex (0 1 2 3 4 5 6 7) ($cells) simpleGrading (1 1 1));
boundary ($patches);
END
    blockMesh >log
}

channel() {
    block 1000 "$1" "inlet { type patch;" "outlet { type patch;" "south { type symmetryPlane;" "north { type symmetry;" \
        "ground { type wall;" "top { type wall;"
}

keep() {
    rm -rf "${here:?}/$1" && mkdir "$here/$1"
    cp constant/polyMesh/{points,faces,owner,neighbour,boundary}* "$here/$1"
}

# 2D with y up, and periodic along x.
for variant in "plane ascii off" "plane_binary binary off" "plane_gzipped ascii on"; do
    read -r name format compression <<<"$variant"
    start "$format" "$compression"
    block 10 "10 5 1" "left { type cyclic; neighbourPatch right;" "right { type cyclic; neighbourPatch left;" \
        "ground { type wall;" "top { type wall;" "back { type empty;" "front { type empty;"
    keep "$name"
done

# Polyhedra: the dual of Gmsh's tetrahedra.
start ascii on
gmsh -v 2 -format msh22 -save "$here/../gmsh/tetrahedra.msh" -o tetrahedra.msh
gmshToFoam tetrahedra.msh >log
polyDualMesh 60 -overwrite >log
keep dual

# Split and snapped hexahedra round a building, of 400 m by 300 m by 420 m.
start ascii on
channel "8 4 4"
dictionary snappyHexMeshDict <<END
castellatedMesh true; snap true; addLayers false; mergeTolerance 1e-6;
geometry { building { type searchableBox; min (620 340 -10); max (1020 640 420); } }
castellatedMeshControls {
    maxLocalCells 10000; maxGlobalCells 10000; minRefinementCells 0; nCellsBetweenLevels 1; features ();
    refinementSurfaces { building { level (1 1); } } refinementRegions {}
    resolveFeatureAngle 30; locationInMesh (1900 910 920); allowFreeStandingZoneFaces true;
}
snapControls { nSmoothPatch 3; tolerance 2; nSolveIter 30; nRelaxIter 5; nFeatureSnapIter 10; implicitFeatureSnap true; }
addLayersControls { layers {} relativeSizes true; expansionRatio 1; finalLayerThickness 0.3; minThickness 0.1; }
meshQualityControls {
    maxNonOrtho 65; maxBoundarySkewness 20; maxInternalSkewness 4; maxConcave 80; minVol 1e-13; minTetQuality 1e-15;
    minArea -1; minTwist 0.02; minDeterminant 0.001; minFaceWeight 0.05; minVolRatio 0.01; minTriangleTwist -1;
    nSmoothScale 4; errorReduction 0.75;
}
END
snappyHexMesh -overwrite >log
keep building
