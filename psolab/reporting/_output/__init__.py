"""What a notebook shows, and what it writes to disk."""
