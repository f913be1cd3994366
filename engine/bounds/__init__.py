"""From evidence to an error bound and a status.

An estimator reports what it saw: sums of powers of its values, differences between its rules, or
the changes between its levels. The functions here turn that into an `Estimate`. They get numbers,
and never a model, a payoff or an integrand, so each can be read and tested alone.

    sampling       Student's interval, and how it is widened
    multilevel     the same over levels of time steps, plus their bias
    sparse_grid    the indicator and the drift of a grid, and its least size
    black_box      what a grid may miss in a user's function
    rivals         several runs on one problem, checked against each other
    refinement     the formulas that take ever finer rules: `orthants`, `recursion` and `fourier`
    interpolation  a long ladder
    line_quadrature
                   the mean of a user's payoff along the preintegrated factor
    differences    the step of a difference that gives a Greek under a user's model
    smoothness     when a grid may be believed without a sampler's word
    rare_events    when the points may have missed what matters
    unseen_events  what a sample may owe to events that it missed
    tails          the most that an option can be worth, if it hardly ever pays
    judge          the limits from no arbitrage, which every route's answer must pass
    guard, rounding
                   what is added to every bound
    estimate, request, review
                   the tolerance, the status and the warnings

No bound is a proof. Each threshold has a name and its reason. Where a case called for it, "Test:"
names the test that holds that case. The guards overlap, so such a case may survive the loss of one;
tests/engine/bounds/test_policies.py tries them one by one. The other thresholds were set on
`benchmarks/coverage`, or follow from the reason given.
"""
