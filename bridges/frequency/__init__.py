"""Frequency responses and the margins of a loop. Start at `margins`."""
