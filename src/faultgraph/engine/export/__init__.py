"""A graph as C99 for a device, and as an FMU around that C."""
