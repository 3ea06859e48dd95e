"""Why no schedule is legal, and what each rule costs."""
