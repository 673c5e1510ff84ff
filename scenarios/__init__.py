"""Ready-to-run studies, as TOML files."""
