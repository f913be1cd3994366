"""Processor-level code: vector arithmetic, special functions and point generators."""
