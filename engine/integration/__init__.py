"""Means of functions of independent random variables. Nothing here knows any finance."""
