"""What every room shares: errors, the terminal, and hashes of code and machine."""
