"""How much delay is too much? Start at `delay_margin`."""
