"""The one table reader, and what turns its cells into numbers, quantities and timestamps."""
