"""What each command does. A module imports only what its own command needs."""
