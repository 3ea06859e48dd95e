"""The plain checker, which has the last word on every schedule."""
