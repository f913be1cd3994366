"""The two searches by which a sparse grid earns its digits on a user's function."""
