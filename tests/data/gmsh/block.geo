// 2000 m by 1000 m, and in 3D 1000 m deep, in cells of one shape. make.sh sets `solid`, `square` and `layered`.
size = solid ? 400 : 160;
Point(1) = {0, 0, 0, size}; Point(2) = {2000, 0, 0, size}; Point(3) = {2000, 1000, 0, size}; Point(4) = {0, 1000, 0, size};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1, 2, 3, 4}; Plane Surface(1) = {1};
If (square)
  Mesh.RecombinationAlgorithm = 3;
  Recombine Surface{1};
EndIf
If (!solid)
  Physical Curve("ground") = {1}; Physical Surface("air") = {1};
Else
  If (layered)
    Extrude {0, 0, 1000} { Surface{1}; Layers{4}; Recombine; }
  Else
    Extrude {0, 0, 1000} { Surface{1}; }
  EndIf
  Physical Surface("ground") = {1}; Physical Volume("air") = {1};
EndIf
