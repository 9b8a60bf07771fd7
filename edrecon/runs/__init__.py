"""Running either method: once, many times, or into a folder."""
