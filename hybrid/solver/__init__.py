"""Who runs when: time budgets, workers, and the shared best schedule and bound."""
