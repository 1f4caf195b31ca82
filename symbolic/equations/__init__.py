"""From equations in time to a `Description`. Start at `linear.py`, the Jacobian, and then `transform.py`."""
