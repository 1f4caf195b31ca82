"""For which values of two parameters is it stable? Start at `charts`."""
