"""The derivation of a delay margin. Start at `outline`, which calls the other files in the order of the page."""
