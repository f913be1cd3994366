"""The linear algebra of a Gaussian vector: X = b x + A z, with x and z independent normals.

The *loadings* b belong to the factor x that is integrated exactly, and the *residual loadings* A to
the variables z that are left to quadrature. `factorisation` has the paper's choice of b, and
`directions` any other.
"""
