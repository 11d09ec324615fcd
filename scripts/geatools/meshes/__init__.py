"""Ordinary cases on meshes from Gmsh, with random shapes, grading and algorithms."""
