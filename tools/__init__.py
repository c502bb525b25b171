"""Scripts for working on the project; they are not installed."""
