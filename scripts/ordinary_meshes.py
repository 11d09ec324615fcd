#!/usr/bin/env python3
"""Runs and judges seeded ordinary cases on random Gmsh meshes; see --help."""

from geatools import launch

launch("meshes")
