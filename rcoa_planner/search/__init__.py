"""The search for the manoeuvre: motions in space and time, their cost, and the beam."""
