"""The one page that holds the whole report."""
