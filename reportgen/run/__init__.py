"""Running notebooks under papermill, and writing report folders. Reach it through the command line."""
