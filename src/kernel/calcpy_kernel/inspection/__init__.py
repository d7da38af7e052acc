"""Shows live objects to a person: previews, the grid and completion."""
