"""Steps 2 to 4: facts, the rule engine and its explanations."""
