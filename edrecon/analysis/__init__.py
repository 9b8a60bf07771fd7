"""Measuring images, and holding results against their target."""
