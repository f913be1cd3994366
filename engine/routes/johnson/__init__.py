"""Johnson's (1987) formula: an option on the best or worst of d assets is d + 1 normal orthants.

route        when it applies
formula      the orthants, and the formula's derivatives
refinement   ever finer rules for them, and for the clock around them
clock        the rule on a gamma clock
sampled      the same orthants as one smooth integrand, for many assets
strategy     how the budget is shared between the rules and sampling
prices, greeks
"""
