"""Launch orders as planners read them: spreadsheets and pictures."""
