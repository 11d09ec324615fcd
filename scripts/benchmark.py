#!/usr/bin/env python3
"""Measures speed and memory; see --help."""

from geatools import launch

launch("benchmark")
