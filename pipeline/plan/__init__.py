"""From a definition to its problems and cells."""
