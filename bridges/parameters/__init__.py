"""For which values of one parameter is it stable? Start at `ranges`."""
