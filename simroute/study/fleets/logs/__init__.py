"""Call logs and dispatch exports, from their files to the calls that a fleet replays."""
