"""Files in any supported format to trees, and trees to text."""
