"""Where roots cross the imaginary axis as one delay grows.

Start at `delay_profile`. `kronecker`, `inertia` and `real_zeros` propose frequencies, `candidates` sifts them,
and `windows` turns the crossings into a count at every delay.
"""
