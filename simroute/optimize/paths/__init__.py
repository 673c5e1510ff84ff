"""The shortest-path kernel, and the oracle that the planners call it through."""
