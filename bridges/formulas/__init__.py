"""Stability as a formula. Start at `conditions`; `hurwitz` shows the Routh array and the pencil."""
