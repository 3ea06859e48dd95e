"""Two plans for one forest, side by side."""
