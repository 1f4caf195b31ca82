"""For which values is it stable? Start at `ranges` for one parameter, and at `charts` for two."""
