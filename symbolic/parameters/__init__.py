"""The normal form at a Hopf point of one parameter. Start at `normal_form`."""
