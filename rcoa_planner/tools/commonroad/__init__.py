"""CommonRoad scenarios: a stand-in for the global planner, the drive, and the official checks."""
