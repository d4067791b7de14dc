"""Says what is wrong when control degrades. docs/diagnosis.md describes the method."""
