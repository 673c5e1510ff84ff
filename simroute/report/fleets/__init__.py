"""What is said of a fleet, in the words of the people who run it."""
