"""The studies of docs/validation.md: one module each, listed in command.py."""
