"""A module for each paper. Each works in the current folder and yields Markdown tables."""
