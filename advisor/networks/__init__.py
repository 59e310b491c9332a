"""Activity networks: their files, their graphs and what the graph alone reveals."""
