// Triangles with edges of about `edge`, extruded upward in so many `layers`.
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, width, depth};
MeshSize{PointsOf{Surface{1};}} = edge;
Extrude{0, 0, height}{Surface{1}; Layers{layers}; Recombine;}
