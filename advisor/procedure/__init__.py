"""Nelson's five steps, put together."""
