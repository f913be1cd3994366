"""Options on the path of one asset, by carrying a density from date to date.

barrier        of the log price, on the paths that have not touched a barrier
asian          of the log of a sum of log-normal prices
asian_fft      the same under Variance-Gamma
rules          what they share: ever finer rules, and the outputs
normal_steps   one Gaussian step, and the last in closed form
tangents       how each Greek moves the steps
"""
