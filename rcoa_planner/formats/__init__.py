"""Reading what people save: text, tables and waypoints."""
