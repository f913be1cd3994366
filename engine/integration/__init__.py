"""Integrals against normal and gamma laws. Nothing here knows any finance."""
