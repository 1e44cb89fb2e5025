"""The state diagram and the plots."""
