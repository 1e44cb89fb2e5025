"""Arrival laws with exact parameters, which compute at whatever precision is in force."""
