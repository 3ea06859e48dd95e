"""One module for each command. Its `run(args, process)` returns the exit status."""
