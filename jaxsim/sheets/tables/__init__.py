"""Tables as people keep them: any file becomes grids, and a grid is cut into tables."""
