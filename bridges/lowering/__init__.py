"""From a model to something that the numeric floor evaluates.

Start at `numeric_form`. `unknown_delay` leaves one delay open, and the two families leave any names open.
"""
