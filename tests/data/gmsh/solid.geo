// 2000 m by 1000 m by 2000 m: prisms and hexahedra, under tetrahedra that meet them through pyramids.
Point(1) = {0, 0, 0, 2000};
Extrude {1000, 0, 0} { Point{1}; Layers{1}; }
Extrude {1000, 0, 0} { Point{2}; Layers{1}; }
west[] = Extrude {0, 1000, 0} { Curve{1}; Layers{1}; };
east[] = Extrude {0, 1000, 0} { Curve{2}; Layers{1}; Recombine; };
low[] = Extrude {0, 0, 1000} { Surface{west[1], east[1]}; Layers{2}; Recombine; };
Extrude {0, 0, 1000} { Surface{low[0], low[6]}; }
Physical Surface("ground") = {west[1], east[1]};
Physical Volume("air") = Volume{:};
