"""Where roots cross the imaginary axis as any other parameter varies. Start at `search`."""
