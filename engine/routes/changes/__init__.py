"""The change in a sampled price from one model to a moved one, on shared points.

It follows the way that the price took: `one_level` without time steps or on given ones, and
`levels` in continuous time. `refinement` says how far either goes.
"""
