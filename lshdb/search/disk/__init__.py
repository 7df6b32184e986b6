"""The engine that answers by indexed look-ups in the file."""
