"""A first scenario from a dispatch export, with every guess marked for the user to check."""
