"""Piasecki and Olchawa's method."""
