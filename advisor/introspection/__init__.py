"""Step 1: finds a model's sample space and checks its health."""
