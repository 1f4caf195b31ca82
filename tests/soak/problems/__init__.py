"""One module of problems for each subject."""
