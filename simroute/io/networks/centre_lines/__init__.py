"""Networks from the lines in a GIS file."""
