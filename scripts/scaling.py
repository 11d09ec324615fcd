#!/usr/bin/env python3
"""Runs, gathers and models scaling sweeps; see --help."""

from geatools import launch

launch("scaling")
