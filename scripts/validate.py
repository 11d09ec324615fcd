#!/usr/bin/env python3
"""Runs the validation studies; see --help."""

from geatools import launch

launch("validation")
