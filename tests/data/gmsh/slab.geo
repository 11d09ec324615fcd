// A 2D mesh as OpenFOAM's users draw it: y is up, and z is one cell thick.
Point(1) = {0, 0, 0, 200}; Point(2) = {2000, 0, 0, 200}; Point(3) = {2000, 1000, 0, 200}; Point(4) = {0, 1000, 0, 200};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
solid[] = Extrude{0, 0, 100}{Surface{1}; Layers{1}; Recombine;};
Physical Surface("frontAndBack") = {1, solid[0]}; Physical Surface("ground") = {solid[2]}; Physical Volume("air") = {solid[1]};
