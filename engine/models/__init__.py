"""Each model on a list of dates, as a subclass of `paths.Paths`. Nothing here knows any option."""
