"""The scoreboard of `select` on rows that are not independent, normal and straight."""
