"""The `hybrid` command: arguments and terminal output."""
