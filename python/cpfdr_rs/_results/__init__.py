"""The result of a test: its arrays, its report, the wording of that report, and its storage."""
