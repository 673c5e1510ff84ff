"""The route with the least Chernoff bound on lateness (Cogill and Zhou)."""
