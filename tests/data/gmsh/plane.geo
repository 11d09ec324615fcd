// 2000 m by 1000 m: triangles wound anticlockwise beside quadrilaterals wound clockwise.
Point(1) = {0, 0, 0, 600}; Point(2) = {1000, 0, 0, 600}; Point(3) = {2000, 0, 0, 600};
Point(4) = {2000, 1000, 0, 600}; Point(5) = {1000, 1000, 0, 600}; Point(6) = {0, 1000, 0, 600};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 5}; Line(5) = {5, 6}; Line(6) = {6, 1};
Line(7) = {2, 5};
Curve Loop(1) = {1, 7, 5, 6}; Plane Surface(1) = {1};
Curve Loop(2) = {7, -4, -3, -2}; Plane Surface(2) = {2};
Transfinite Curve{2, 3, 4, 7} = 3; Transfinite Surface{2}; Recombine Surface{2};

// Groups may overlap, lack a name or lie inside. The west side is in none.
Physical Curve("ground", 1) = {1, -2};
Physical Curve("open sky", 2) = {1, 2, 4, 5};
Physical Curve(7) = {3};
Physical Curve("seam", 8) = {7};
Physical Surface("air", 1) = {1, 2};
Physical Surface("east half", 2) = {2};
