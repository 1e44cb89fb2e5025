"""The least size, or the greatest arrival rate, that meets some targets."""
