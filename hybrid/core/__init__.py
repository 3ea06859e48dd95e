"""What every solver shares: the problem as plain arrays, and the compiler."""
