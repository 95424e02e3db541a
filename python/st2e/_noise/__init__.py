"""Models of the noise: random intercepts, AR(1) errors, sampling weights and outliers.

Each is estimated at a pilot model, and turns the design into a working one whose rows count as
independent. Chains and paths then run unchanged. docs/method.md has the equations.
"""
