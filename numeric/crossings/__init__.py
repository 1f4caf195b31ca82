"""Where roots cross the imaginary axis as one delay grows.

Start at `delay_profile`, which has three searches. `kronecker` proposes frequencies and `candidates` sifts them;
`swept_crossings` drives the sweep in `inertia`; `scanned_crossings` works beside fixed delays, with `real_zeros`.
`branches` adds digits, `windows` turns crossings into a count at every delay, and `confirmation` tests that count.
`removed_roots` looks at the roots of a divisor, and `decoupling` splits a network into its modes.
"""
