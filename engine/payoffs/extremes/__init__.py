"""Best-ofs and worst-ofs."""
