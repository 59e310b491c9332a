"""The Q&A: asks the experimenter only what could change the advice."""
