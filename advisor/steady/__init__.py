"""The five steps for one long run, whose observations depend on one another."""
