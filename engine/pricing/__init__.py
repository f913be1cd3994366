"""From inputs to an integrand, and from there to prices and Greeks."""
