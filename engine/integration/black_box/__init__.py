"""What `auto` does to learn about a user's function: wide probes, and two searches for a grid."""
