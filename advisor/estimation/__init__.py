"""From rows of replications to an estimate and its interval."""
