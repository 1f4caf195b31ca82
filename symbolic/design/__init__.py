"""Gains as formulas. Start at `placement`."""
