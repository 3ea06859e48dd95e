"""Writing that loses nothing, and keeps text from being run."""
