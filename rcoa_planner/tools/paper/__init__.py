"""The paper's open-loop experiments."""
