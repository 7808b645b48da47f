"""Running a plan in a folder, and estimating its cost beforehand."""
