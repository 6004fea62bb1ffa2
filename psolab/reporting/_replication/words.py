"""What a reader sees, where files and arguments have a shorter name."""

WORDS = {
    "published": "the paper",
    "printed": "as described",
    "reconstructed": "with fitted settings",
    "ours, printed": "ours, as described",
    "ours, reconstructed": "ours, with fitted settings",
    "untestable": "cannot be tested",
}
