"""The sheet with a row for each trade: its headings, units, words and dates."""
