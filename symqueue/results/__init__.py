"""The results that users hold. Each joins a computed stage to its ways of being shown."""
