// A rectangle of nearly equilateral triangles. Its second axis is the solver's z.
DefineConstant[width = 25600, height = 6400, edge = 152];

SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, width, height};
Mesh.MeshSizeMin = edge;
Mesh.MeshSizeMax = edge;

Physical Curve("bottom") = {1};
Physical Curve("sides") = {2, 4};
Physical Curve("top") = {3};
Physical Surface("air") = {1};
