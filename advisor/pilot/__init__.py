"""The pilot: measures each candidate before the main run is spent on one."""
