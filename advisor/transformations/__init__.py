"""The plan's six slots, and the fillings that techniques put in them."""
