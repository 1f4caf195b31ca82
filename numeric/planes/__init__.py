"""The curves in a plane of two parameters on which roots reach the imaginary axis. Start at `curve`."""
