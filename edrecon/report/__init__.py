"""Figures, and the tables that only a command shows."""
