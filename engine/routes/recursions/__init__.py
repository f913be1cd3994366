"""Options on the path of one asset, by carrying a density from date to date.

barrier      the log price on the paths that have not touched a barrier
"""
