"""What a run keeps on disk: its definition, its task records and its datasets."""
