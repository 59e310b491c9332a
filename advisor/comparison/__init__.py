"""Which scenario is best."""
