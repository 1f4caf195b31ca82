"""From equations in time to a `Description`. Start at `linear.py`, which takes the Jacobian, and then `transform.py`."""
