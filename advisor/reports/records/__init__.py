"""Records: all that a report shows, as plain JSON values."""
