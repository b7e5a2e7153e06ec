"""What a regulation would change: per recruit, and over the years."""
