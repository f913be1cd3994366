"""A model on a list of dates. Nothing here knows any option."""
