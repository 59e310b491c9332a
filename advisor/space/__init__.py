"""The sample space, and the contract between a model and everything that samples it."""
