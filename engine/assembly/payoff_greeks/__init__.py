"""The Greeks of a user's payoff under a built-in model. The payoff has no derivatives to give.

`moves` says how each parameter moves the paths. `likelihood` turns that into weights on the payoff,
which have no bias and need log-normal prices. `differences` takes the payoff on moved paths, under
any model. `choice` offers both to `auto`, and picks one for a named method.
"""
