"""What surrounds the car: the path, its corridor and the obstacles."""
