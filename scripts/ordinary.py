#!/usr/bin/env python3
"""Runs and judges seeded ordinary cases; see --help."""

from geatools import launch

launch("ordinary")
