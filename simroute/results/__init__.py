"""The results of a study as typed summaries and frames, and the folder that stores them."""
