"""Changes to a smoothed integrand that keep its mean and make it easier to integrate."""
