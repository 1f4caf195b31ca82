"""Stability boundaries in a plane of parameters, in closed form. Start at `subdivision`."""
