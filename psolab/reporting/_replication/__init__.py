"""A paper's numbers and claims beside ours, and the search for its unstated settings."""
