"""All edges together: their joint law, and draws from it. `simroute.network` exports the names."""
