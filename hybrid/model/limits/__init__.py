"""The linear rules: what each asks for, of which stands, and what is within reach."""
