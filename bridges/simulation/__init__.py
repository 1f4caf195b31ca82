"""How does it respond in time? Start at `simulate`; `response` is its result."""
