"""Reports for a file or a notebook, drawn from a record."""
