"""Obstacle avoidance: which side to take, and the constraints that follow."""
