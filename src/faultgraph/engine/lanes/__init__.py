"""Steps several streams at once, each in a lane of the processor's vectors."""
