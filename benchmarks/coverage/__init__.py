"""How often the error bounds hold, on seeded cases with independent references."""
