"""The rows of tests/bench/speed.py, and what they share."""
