"""What the tests share: independent methods, reference cases and tools."""
