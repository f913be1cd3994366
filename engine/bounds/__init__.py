"""From evidence to an error bound and a status."""
