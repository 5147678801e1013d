"""From frame to frame: tracking, travel, and what a move is worth."""
