"""From what a planner has to an ordinary scenario."""
