"""Is it stable, and where are its roots? Start at `stability`, then `roots`."""
