"""One module for each format that holds numbers. Start at `contents.py`, which tells them apart."""
