"""Which Gaussian factor to integrate exactly, and how to lay out the others."""
