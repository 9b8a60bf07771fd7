"""Tables for the terminal, and figures. Nothing here is public."""
