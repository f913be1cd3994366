"""From pending cells to records: batches, clusters, and what runs on the workers."""
