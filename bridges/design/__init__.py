"""Designers. Each confirms its own answer on the true delay system, or raises a `DesignError`."""
