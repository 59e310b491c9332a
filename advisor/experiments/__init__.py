"""What the user hands over: a model, what to estimate, a goal and claims."""
