"""Readers of users' files, as editors and spreadsheets really save them."""
