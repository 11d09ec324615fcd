"""The measurements of docs/performance.md: one function a part, listed in command.py."""
