// Tetrahedra of 400 m, refined to 6 m at one corner, with the slivers that this leaves.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 2000, 2000, 2000};
Field[1] = Box; Field[1].VIn = 6; Field[1].VOut = 400;
Field[1].XMin = 0; Field[1].XMax = 30; Field[1].YMin = 0; Field[1].YMax = 30; Field[1].ZMin = 0; Field[1].ZMax = 30;
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
Physical Volume("air") = {1};
Mesh.Optimize = 0;
