"""Conclusions drawn from datasets alone."""
