"""A scenario as it stands some periods later."""
