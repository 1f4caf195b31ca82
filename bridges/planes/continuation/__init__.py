"""The boundaries of any pair of parameters, by continuation. Start at `curves`."""
