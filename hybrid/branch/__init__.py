"""Branch and bound for forests of few stands, in which a node takes microseconds."""
