"""What one run shares: its clock, its board and its threads."""
