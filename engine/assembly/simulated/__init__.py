"""The integrands of a user's model, whose paths only its own function can give.

`prices` makes those of a price, with or without numerical smoothing along a `direction`, and
`differences` those of delta and gamma.
"""
