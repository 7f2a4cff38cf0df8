"""Safety in the Results. The folder is private, since `results.safety` is the section itself."""
