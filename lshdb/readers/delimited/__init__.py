"""Text with a separator: its dialect, header and comments, and its rows as edges or vectors."""
