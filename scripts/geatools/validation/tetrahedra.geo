// A box of tetrahedra. It names no boundary, so every side is a free-slip wall.
DefineConstant[width = 1000, depth = 1000, height = 1000, edge = 100];

SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, width, depth, height};
Mesh.MeshSizeMin = edge;
Mesh.MeshSizeMax = edge;
Mesh.OptimizeThreshold = 0.5;
