"""The best route under the joint law of dependent edges."""
