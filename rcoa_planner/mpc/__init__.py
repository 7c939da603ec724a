"""The optimal control problems, written once for every solver, and RCOA's bounds."""
