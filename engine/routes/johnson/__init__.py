"""Best-ofs and worst-ofs as normal orthant probabilities."""
