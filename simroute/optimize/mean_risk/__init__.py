"""The best trade of a route's mean against its variance (Nikolova)."""
