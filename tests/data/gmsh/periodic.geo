// Tetrahedra that are periodic along x and y.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 2000, 1000, 1000};
MeshSize{PointsOf{Volume{1};}} = 500;
Periodic Surface{2} = {1} Translate{2000, 0, 0};
Periodic Surface{4} = {3} Translate{0, 1000, 0};
Physical Surface("ends") = {1, 2}; Physical Surface("south") = {3}; Physical Surface("north") = {4};
Physical Surface("ground") = {5}; Physical Volume("air") = {1};
