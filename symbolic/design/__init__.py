"""Gains as formulas. Start at `placement` for given poles, and at `wronskian` for a multiple root."""
