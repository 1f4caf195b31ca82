"""Responses in time.

Start at `integrator`, which advances a `history` with a `propagator` and stores a `trajectory`.
Steps end on `breaks`, which a `survey` finds in the user's functions. `defect` confirms the result.
`nonlinear` has a second integrator, for equations that have no realisation.
"""
