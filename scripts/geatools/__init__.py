"""Validation, benchmark and scaling tools for gea-mpi. This file needs the standard library alone."""

import importlib
import os
import sys
from pathlib import Path
from typing import NoReturn

ROOT = Path(__file__).resolve().parents[2]


class ToolError(Exception):
    """A failure that its message explains, with no need of a traceback."""


def launch(tool: str) -> NoReturn:
    """Runs a tool's command line, under the checkout's .venv if this Python lacks a package."""
    try:
        command = importlib.import_module(f"geatools.{tool}.command")
    except ModuleNotFoundError as error:
        venv = ROOT / ".venv"
        python = venv / "bin/python"
        if python.exists() and Path(sys.prefix).resolve() != venv.resolve():
            os.execv(python, [str(python), *sys.argv])
        sys.exit(f"error: the Python package {error.name} is missing; run {ROOT}/scripts/setup python")
    try:
        sys.exit(command.main(sys.argv[1:]))
    except (ToolError, OSError) as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit("Interrupted.")
