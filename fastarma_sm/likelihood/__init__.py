"""Model specifications, and what follows from a model at given parameters.

That is the exact and the AR(r) likelihoods, the innovations, forecasts and information matrices.
Nothing here searches for estimates. Throughout, B is the lag operator, a(B) and b(B) are the
multiplied-out AR and MA polynomials, delta(B) is the differencing polynomial, sigma2 is the
innovation variance, and a gap is a missing observation. The kernel is the compiled code in
`_kernel`.
"""
