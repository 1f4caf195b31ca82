"""Where roots cross the imaginary axis as one delay grows, exactly.

Start at `delay_profile`. It writes the model as f(s, z) by `commensurate`, and `elimination` finds the crossings
by a resultant, a `routh` array or a `pencil`. `origin` follows real roots through those that a divisor removes.
`undelayed` treats a delay that is a parameter of a polynomial.
"""
