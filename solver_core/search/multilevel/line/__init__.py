"""The search for locations that are evenly spaced on a line: minimum linear arrangement."""
