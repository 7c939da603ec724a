"""A closed-loop simulator. Its vehicles and its judge share no code with the planner."""
